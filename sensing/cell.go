package sensing

import (
	"math"
	"slices"

	"github.com/tphakala/simd/f32"
)

const (
	// memory is how many quiet windows a cell's averages reach back over.
	memory = 512
	// quietReach is how many standard deviations above the quietest cluster still belong to it.
	quietReach = 2.8
	// quietShare is the share of a primary's power by which learning lets noise exceed the floor.
	quietShare = 0.4
	// mostClimbs bounds the steps towards a cluster, of which a few usually do.
	mostClimbs = 32
	// spreadPrior is how many windows' worth of trust Gaussian noise has against the measured spread.
	spreadPrior = 4
	// widestSpread bounds the measured variance: noise is never wilder than a single sample of it.
	widestSpread = 1
	// shortCell is the number of bins up to which a plain loop beats calling a vector kernel.
	shortCell = 8
)

// cellKind says what part of the spectrum a cell covers.
type cellKind uint8

const (
	referenceCell cellKind = iota // outside every channel
	coreCell                      // the middle of a channel
	edgeCell                      // either side of that
)

// A cell is a run of bins that is taken to be quiet or busy as a whole. It learns what those bins
// hold when it is at its quietest, which is noise unless a primary has never stopped.
type cell struct {
	binRange
	kind cellKind

	// quiet is the mean power of each bin over so many quiet windows.
	quiet   []float32
	windows float64
	// measured is the relative variance of the energy over so many quiet windows.
	measured, measuredOver float64
	// restless is a relative variance that counts the noise's rare excursions too. It is only known
	// from a stretch that was learned as a whole.
	restless float64
	// imposed lasts until the cell next learns from a window.
	imposed imposedFall

	// The rest follows from the whole spectrum, and is set by floor.review.

	// weights turn a spectrum into the cell's energy. They play down spurs.
	weights []float32
	// heard is the energy of quiet, and level the energy that noise alone would have.
	heard, level float64
	// variance is the relative variance that Gaussian noise would give the energy of one window.
	variance float64
	// occupied is set if heard holds a primary, so that level had to come from elsewhere.
	occupied bool
	// levelVariance is the relative variance of the estimate of level.
	levelVariance float64
}

func newCell(bins binRange, kind cellKind) *cell {
	return &cell{binRange: bins, kind: kind, quiet: make([]float32, bins.len()), weights: make([]float32, bins.len())}
}

// energy returns the weighted sum of the cell's bins.
func (c *cell) energy(spectrum []float32) float64 {
	bins := c.of(spectrum)
	if len(bins) > shortCell {
		return float64(f32.DotProduct(c.weights, bins))
	}
	var sum float32
	for i, weight := range c.weights[:len(bins)] {
		sum += weight * bins[i]
	}
	return float64(sum)
}

// spread returns the relative standard deviation of the energy in a quiet window.
func (c *cell) spread() float64 {
	if c.occupied {
		return math.Sqrt(c.variance)
	}
	blend := (c.measured*c.measuredOver + c.variance*spreadPrior) / (c.measuredOver + spreadPrior)
	return math.Sqrt(max(c.variance, min(max(blend, c.restless), widestSpread)))
}

// A cluster is the quietest group of a cell's energies in a batch of windows.
type cluster struct {
	low, high float64 // the energies that belong to it
	mean      float64
	members   int
}

func (q cluster) holds(energy float64) bool { return energy >= q.low && energy <= q.high }

// climb finds the mode of sorted energies that lies nearest above centre. Noise has at least the
// relative spread sigma, and a primary lifts the energy by snr or more.
func climb(sorted []float64, centre, sigma, snr float64) cluster {
	var q cluster
	for range mostClimbs {
		high := centre * quietLimit(sigma, snr)
		low := centre * min(gammaPoint(-4, sigma), 1/(1+0.5*min(snr, 1)))
		from, _ := slices.BinarySearch(sorted, low)
		to, _ := slices.BinarySearch(sorted, math.Nextafter(high, math.Inf(1)))
		members := sorted[from:to]
		if len(members) == 0 || (len(members) == q.members && math.Abs(high-q.high) <= 1e-9*high) {
			break
		}
		q = cluster{low: low, high: high, mean: mean(members), members: len(members)}
		centre = median(members)
		// Only the lower side may widen the search: primaries add to the upper.
		if lower := lowerSpread(members, centre); lower > sigma*(1.2+2/math.Sqrt(float64(len(members)))) {
			sigma = lower
		}
	}
	return q
}

// quietLimit returns the most energy, relative to the floor, that is taken for noise in learning.
func quietLimit(sigma, snr float64) float64 {
	reach := quietReach
	if apart := snr / sigma; apart > 3 {
		reach = min(quietReach, max(2, apart/2))
	}
	return max(gammaPoint(reach, sigma), 1+quietShare*min(snr, 1))
}

// lowerSpread returns the relative RMS distance from centre of the lower half of sorted.
func lowerSpread(sorted []float64, centre float64) float64 {
	half := sorted[:(len(sorted)+1)/2]
	var sum float64
	for _, x := range half {
		sum += (x - centre) * (x - centre)
	}
	return math.Sqrt(sum/float64(len(half))) / centre
}

// average takes the windows of a cluster into the cell's averages. Their spread is measured about
// the given energy.
func (c *cell) average(batch [][]float32, energies []float64, q cluster, about float64) {
	c.imposed = imposedFall{}
	added := float64(q.members)
	c.windows = min(c.windows, memory) + added
	f32.Scale(c.quiet, c.quiet, float32(1-added/c.windows))
	var squares float64
	for i, spectrum := range batch {
		if q.holds(energies[i]) {
			f32.AddScaled(c.quiet, float32(1/c.windows), c.of(spectrum))
			squares += (energies[i]/about - 1) * (energies[i]/about - 1)
		}
	}
	if about == q.mean {
		added-- // one degree of freedom went into the mean
	}
	if added > 0 {
		kept := min(c.measuredOver, memory)
		c.measured, c.measuredOver = (c.measured*kept+squares)/(kept+added), kept+added
	}
	c.heard = float64(f32.DotProduct(c.weights, c.quiet))
}

// forget empties the cell's averages.
func (c *cell) forget() { c.windows, c.measured, c.measuredOver, c.imposed = 0, 0, 0, imposedFall{} }

func mean[T float32 | float64](values []T) float64 {
	var sum float64
	for _, v := range values {
		sum += float64(v)
	}
	return sum / float64(len(values))
}

// median returns the middle of values that are already in order.
func median[T float32 | float64](sorted []T) T {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
