package phy

import "slices"

// stream is the recent part of an endless signal, indexed by samples since the last Reset.
type stream struct {
	start   int64
	samples []complex64
}

// reset begins the stream with silence from start up to end.
func (s *stream) reset(start, end int64) {
	s.start, s.samples = start, appendSilence(s.samples[:0], int(end-start))
}

func (s *stream) end() int64 { return s.start + int64(len(s.samples)) }

func (s *stream) from(index int64) []complex64 { return s.samples[index-s.start:] }

// grow adds n samples to the end and returns them to be filled in.
func (s *stream) grow(n int) []complex64 {
	s.samples = extend(s.samples, n)
	return s.samples[len(s.samples)-n:]
}

// forget gives up the samples before index, once there are enough of them.
func (s *stream) forget(index int64) {
	const worthACopy = 512
	if stale := index - s.start; stale > worthACopy {
		s.start, s.samples = index, s.samples[:copy(s.samples, s.samples[stale:])]
	}
}

// extend lengthens s by n samples of any value.
func extend(s []complex64, n int) []complex64 { return slices.Grow(s, n)[:len(s)+n] }

func appendSilence(dst []complex64, n int) []complex64 {
	dst = extend(dst, n)
	clear(dst[len(dst)-n:])
	return dst
}
