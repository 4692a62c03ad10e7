package phy

import (
	"math"
	"slices"
)

// viterbi is a maximum-likelihood decoder of the convolutional code.
type viterbi struct {
	choices []uint64
}

// startMetrics puts every state but zero, where the encoder starts, too far behind to win.
var startMetrics = func() (metrics [codeStates]int16) {
	const farBehind = math.MinInt16 / 4 // leaves 16-bit sums room to fall further
	for state := 1; state < codeStates; state++ {
		metrics[state] = farBehind
	}
	return metrics
}()

// decode appends the likeliest bits, padded with zeros to a whole byte. soft holds two values for
// each of those bits and for each bit of the tail.
func (v *viterbi) decode(dst []byte, soft []int16, bits int) []byte {
	steps := bits + tailBits
	v.choices = slices.Grow(v.choices[:0], steps)[:steps]
	trellis(v.choices, soft[:2*steps], &startMetrics)

	start := len(dst)
	dst = append(dst, make([]byte, (bits+7)/8)...)
	// The choice made at a step is the bit that entered tailBits steps before.
	choices, decoded := v.choices[tailBits:], dst[start:]
	var state, recent uint64
	for n := len(choices) - 1; n >= 0; n-- {
		bit := choices[n] >> (state % codeStates) & 1
		state = state>>1 | bit<<(tailBits-1)
		recent = recent>>1 | bit<<7
		decoded[n>>3] = byte(recent)
	}
	return dst
}

// trellisPortable takes one step for each pair of soft bits. Bit s of a step's choices is set if
// state s was best reached from s/2 + 32 and not from s/2.
func trellisPortable(choices []uint64, soft []int16, metrics *[codeStates]int16) {
	var even, odd [codeStates]int32
	old, next := &even, &odd
	for state, m := range metrics {
		old[state] = int32(m)
	}
	for n := range choices {
		a, b := int32(soft[2*n]), int32(soft[2*n+1])
		branches := [4]int32{-a - b, -a + b, a - b, a + b}
		var chosen uint64
		for j := codeStates/2 - 1; j >= 0; j-- {
			m, low, high := branches[codeOutput[2*j]&3], old[j], old[j+codeStates/2]
			zero, one := (low+m)-(high-m), (low-m)-(high+m)
			next[2*j], next[2*j+1] = low+m-zero&(zero>>31), low-m-one&(one>>31)
			chosen = chosen<<2 | uint64(uint32(one)>>31<<1|uint32(zero)>>31)
		}
		choices[n] = chosen
		old, next = next, old
	}
}
