package dsp

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/cogmac/cogmac/radio"
)

// StuckBlock is the number of samples in the blocks that Health.Stuck counts.
const StuckBlock = 64

// clipLevel is the highest value that a signed 8-bit converter gives.
const clipLevel = 127.0 / 128

// Health holds the signs that a capture does not show what was on the air.
type Health struct {
	// Clipped counts the samples whose I or Q is at least 127/128 of full scale, or not a number.
	Clipped int
	// Stuck counts the samples in blocks that hold one value throughout, as where a driver has
	// filled a gap with zeros. Blocks are cut from the start, and a short last one is left out.
	Stuck int
	// Constant is true if no two samples differ.
	Constant bool
}

// Inspect looks for clipping and dead input. It costs a small part of what a Spectrum does.
func Inspect(s radio.Samples) Health {
	s = s.Slice(0, s.Len())
	clipped, done := countClippedFast(s)
	return Health{
		Clipped:  clipped + countClippedGo(s.Slice(done, s.Len())),
		Stuck:    countStuck(s.Bytes, s.Format.Size()),
		Constant: repeats(s.Bytes, s.Format.Size()),
	}
}

func countStuck(b []byte, size int) int {
	stuck := 0
	for length := StuckBlock * size; len(b) >= length; b = b[length:] {
		// The first test clears nearly every live block without a call.
		if binary.LittleEndian.Uint64(b) == binary.LittleEndian.Uint64(b[size:]) && repeats(b[:length], size) {
			stuck += StuckBlock
		}
	}
	return stuck
}

// repeats reports whether b is its first size bytes over and over.
func repeats(b []byte, size int) bool {
	return len(b) == 0 || bytes.Equal(b[size:], b[:len(b)-size])
}

func countClippedGo(s radio.Samples) int {
	clipped, le := 0, binary.LittleEndian
	count := func(i, q bool) {
		if i || q {
			clipped++
		}
	}
	// Unsigned subtraction wraps, so one comparison finds the values at both ends of the range.
	switch b := s.Bytes; s.Format {
	case radio.CU8:
		for ; len(b) >= 2; b = b[2:] {
			count(b[0]-255 <= 1, b[1]-255 <= 1)
		}
	case radio.CS8:
		for ; len(b) >= 2; b = b[2:] {
			count(b[0]-127 <= 2, b[1]-127 <= 2)
		}
	case radio.CS16:
		for ; len(b) >= 4; b = b[4:] {
			count(le.Uint16(b)-127<<8 <= 2<<8, le.Uint16(b[2:])-127<<8 <= 2<<8)
		}
	case radio.CF32:
		// Without their sign, floats sort as integers do, with NaN above infinity.
		for limit := math.Float32bits(clipLevel) << 1; len(b) >= 8; b = b[8:] {
			count(le.Uint32(b)<<1 >= limit, le.Uint32(b[4:])<<1 >= limit)
		}
	}
	return clipped
}
