package traffic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// The means that a Law may have, and the lengths that it may draw. The cap on a draw keeps sums of
// heavy-tailed periods inside a time.Duration.
const (
	shortestMean = time.Microsecond
	longestMean  = 365 * 24 * time.Hour
	longestDraw  = 50 * longestMean
)

// Law is the distribution of the length of a free or a busy period. Make one with [NewLaw] or
// [Exponential]. Laws can be compared with ==.
//
//	name         shape                                         range        default
//	exponential  none
//	uniform      half the width, as a share of the mean        0 to 1       1
//	periodic     the same, so the jitter                       0 to 1       0.05
//	lognormal    the standard deviation of the logarithm       0.01 to 3    1.5
//	weibull      k: below 1 is bursty, above 1 is regular      0.2 to 50    0.5
//	pareto       the tail index: the lower, the heavier        1.1 to 50    2.5
type Law struct {
	family int // indexes families; the zero family is exponential
	mean   time.Duration
	shape  float64
}

// LawNames returns the names that [NewLaw] accepts.
func LawNames() []string {
	names := make([]string, len(families))
	for i, f := range families {
		names[i] = f.name
	}
	return names
}

// Exponential returns the memoryless law, which the paper assumes. The mean must be positive.
func Exponential(mean time.Duration) Law { return Law{mean: mean} }

// NewLaw returns the named law with the given mean and its default shape.
func NewLaw(name string, mean time.Duration) (Law, error) {
	family := slices.Index(LawNames(), name)
	if family < 0 {
		return Law{}, fmt.Errorf("there is no law %q: use one of %s", name, strings.Join(LawNames(), ", "))
	}
	if mean < shortestMean || mean > longestMean {
		return Law{}, fmt.Errorf("a mean of %v is out of range: use %v to %v", mean, shortestMean, longestMean)
	}
	return Law{family, mean, families[family].defaultShape}, nil
}

// WithShape returns the law with the same mean and another shape.
func (l Law) WithShape(shape float64) (Law, error) {
	f := families[l.family]
	if f.shapeMeaning == "" {
		return Law{}, fmt.Errorf("the %s law has no shape: leave it out, or choose another law", f.name)
	}
	if !(shape >= f.minShape && shape <= f.maxShape) {
		return Law{}, fmt.Errorf("a shape of %v is out of range for the %s law, where it is %s: use %v to %v",
			shape, f.name, f.shapeMeaning, f.minShape, f.maxShape)
	}
	l.shape = shape
	return l, nil
}

// Name returns the name by which [NewLaw] knows the law.
func (l Law) Name() string { return families[l.family].name }

// Mean returns the mean length of a period.
func (l Law) Mean() time.Duration { return l.mean }

// Shape returns the law's shape, which is 0 for the exponential law.
func (l Law) Shape() float64 { return l.shape }

// String returns the name, the shape if there is one, and the mean.
func (l Law) String() string {
	if families[l.family].shapeMeaning == "" {
		return fmt.Sprintf("%s, mean %v", l.Name(), l.mean)
	}
	return fmt.Sprintf("%s (%.3g), mean %v", l.Name(), l.shape, l.mean)
}

// Survival returns the chance that a period lasts longer than t.
func (l Law) Survival(t time.Duration) float64 {
	if t <= 0 {
		return 1
	}
	return families[l.family].survival(l.shape, float64(t)/float64(l.mean))
}

// ResidualSurvival returns the chance that the period under way at a random instant goes on for
// longer than t.
func (l Law) ResidualSurvival(t time.Duration) float64 {
	if t <= 0 {
		return 1
	}
	return max(0, families[l.family].excess(l.shape, float64(t)/float64(l.mean)))
}

// Sample draws the length of a period. It is always positive.
func (l Law) Sample(rng *rand.Rand) time.Duration {
	return l.scaled(families[l.family].draw(l.shape, rng))
}

// sampleResidual draws what is left of the period under way at a random instant. That instant
// picks a period in proportion to its length, and falls anywhere in it.
func (l Law) sampleResidual(rng *rand.Rand) time.Duration {
	return l.scaled(rng.Float64() * families[l.family].drawByLength(l.shape, rng))
}

func (l Law) scaled(means float64) time.Duration {
	return time.Duration(max(1, min(math.Round(means*float64(l.mean)), float64(longestDraw))))
}
