//go:build (!amd64 && !arm64) || purego

package dsp

import "github.com/cogmac/cogmac/radio"

func vectorTiers() []Tier                                         { return nil }
func newTransform(window []float32) transform                     { return newGoTransform(window) }
func decodeFast([]complex64, radio.Samples) int                   { return 0 }
func encodeFast(radio.Samples, []complex64) int                   { return 0 }
func countClippedFast(radio.Samples) (clipped, done int)          { return 0, 0 }
func addNoiseFast([]complex64, uint64, float32) int               { return 0 }
func rotateFast(_, _, _ []complex64, _ complex64) int             { return 0 }
func rotateAddFast(_, _, _ []complex64, _ complex64) int          { return 0 }
func polyphaseFast(_, _ []complex64, _ *filterBank, _ uint64) int { return 0 }
