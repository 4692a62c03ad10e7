package traffic

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// fitSample is how many lengths a Fitter keeps.
const fitSample = 2048

// Fitter finds the law that best describes a stream of period lengths, in bounded memory. The zero
// value is ready to use.
type Fitter struct {
	count  int
	total  float64
	sample []time.Duration // a uniform sample of all that were added
	rng    *rand.Rand
}

// Add records the length of one whole period.
func (f *Fitter) Add(length time.Duration) {
	f.count++
	f.total += float64(length)
	if len(f.sample) < fitSample {
		f.sample = append(f.sample, length)
		return
	}
	if f.rng == nil {
		f.rng = rand.New(rand.NewPCG(1, 1))
	}
	if i := f.rng.IntN(f.count); i < fitSample {
		f.sample[i] = length
	}
}

// Law returns the law that has the mean of the lengths and is nearest to them by the
// Kolmogorov-Smirnov distance. It is exponential unless another is nearer by more than chance
// would explain. It reports false if nothing was added.
func (f *Fitter) Law() (Law, bool) {
	if f.count == 0 {
		return Law{}, false
	}
	const shapesTried = 60
	sorted := slices.Sorted(slices.Values(f.sample))
	mean := time.Duration(min(max(f.total/float64(f.count), float64(shortestMean)), float64(longestMean)))
	best := Exponential(mean)
	least := best.distance(sorted) - 1/math.Sqrt(float64(len(sorted)))
	for family, fam := range families {
		if fam.shapeMeaning == "" {
			continue
		}
		lowest := max(fam.minShape, 0.01)
		for i := range shapesTried + 1 {
			shape := lowest * math.Pow(fam.maxShape/lowest, float64(i)/shapesTried)
			law := Law{family, mean, min(max(math.Round(shape*100)/100, lowest), fam.maxShape)}
			if d := law.distance(sorted); d < least {
				best, least = law, d
			}
		}
	}
	return best.withPlainName(), true
}

// withPlainName calls a narrow uniform law periodic, which is the same law.
func (l Law) withPlainName() Law {
	if l.Name() == "uniform" && l.shape <= 0.2 {
		l.family = slices.Index(LawNames(), "periodic")
	}
	return l
}

// distance returns the Kolmogorov-Smirnov distance from sorted lengths. Equal lengths, which
// sampled periods are full of, count as one point in the middle of their step.
func (l Law) distance(sorted []time.Duration) float64 {
	var worst float64
	for first := 0; first < len(sorted); {
		end := first + 1
		for end < len(sorted) && sorted[end] == sorted[first] {
			end++
		}
		below := float64(first+end) / float64(2*len(sorted))
		worst = max(worst, math.Abs(1-l.Survival(sorted[first])-below))
		first = end
	}
	return worst
}
