package dsp

import "slices"

// Tier is a set of kernels.
type Tier string

// The tiers. AVX2 also needs FMA, and AVX512 the F, BW, DQ and VL subsets.
const (
	Portable Tier = "portable"
	NEON     Tier = "NEON"
	AVX2     Tier = "AVX2"
	AVX512   Tier = "AVX-512"
)

// active is the tier in use. Each function named ...Fast does as much of its job as that tier has a
// kernel for, from the start, and returns how many samples that was. The caller gives the rest to
// the portable twin.
var active = Tiers()[0]

// Tiers returns the tiers that this build can run on this processor, fastest first.
func Tiers() []Tier { return append(vectorTiers(), Portable) }

// Use is for tests and benchmarks: it selects one of Tiers until restore is called. An FFT or a
// Spectrum keeps the tier it was made on. Nothing else in the package may be running.
func Use(t Tier) (restore func()) {
	if !slices.Contains(Tiers(), t) {
		panic("dsp: the " + string(t) + " tier cannot run here")
	}
	before := active
	active = t
	return func() { active = before }
}
