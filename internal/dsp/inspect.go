package dsp

import "github.com/cogmac/cogmac/radio"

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
	h := Health{Constant: true}
	var buffer [StuckBlock]complex64
	var first complex64
	for at := 0; at < s.Len(); at += StuckBlock {
		block := buffer[:min(StuckBlock, s.Len()-at)]
		Decode(block, s.Slice(at, at+len(block)))
		if at == 0 {
			first = block[0]
		}
		same := true
		for _, v := range block {
			if !(max(real(v), -real(v), imag(v), -imag(v)) < clipLevel) {
				h.Clipped++
			}
			same = same && v == block[0]
		}
		if same && len(block) == StuckBlock {
			h.Stuck += StuckBlock
		}
		h.Constant = h.Constant && same && block[0] == first
	}
	return h
}
