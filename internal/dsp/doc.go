// Package dsp holds the signal processing that the detector, the modem and the simulated air share.
//
// Samples are complex64 with full scale at 1. Constructors allocate, and panic on a size or rate
// that makes no sense; nothing else allocates unless it says so. No value is safe for use by two
// goroutines at once.
//
// Hot loops run on the best Tier that the processor has. Decode, Encode, Inspect and Noise give the
// same bits on every tier; the rest agree to within float32 rounding. The build tag purego leaves
// only portable Go. The amd64 kernels are written by the generator in gen.
package dsp

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../stubs_amd64.go -pkg dsp
