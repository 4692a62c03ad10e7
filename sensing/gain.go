package sensing

import (
	"math"
	"slices"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// riseScatter is how far the cells' factors may differ in a rise that passes for a change of gain.
const riseScatter = 0.15

// leastStep is the smallest relative change of level that is not put down to drift.
func (f *floor) leastStep() float64 { return min(f.snr, 1) / 4 }

// leastRise returns how far the whole passband stood above the floor in the latest batch, or zero if
// some part of it did not. The stopband is left out, since an antenna adds nothing there.
func (f *floor) leastRise() radio.DB {
	least, passband := math.Inf(1), f.envelope.passband
	for i, c := range f.cells {
		if f.votes(c) && c.high > passband.low && c.low < passband.high {
			least = min(least, f.clusters[i].mean/c.heard)
		}
	}
	if least < 1+f.leastStep() || math.IsInf(least, 0) {
		return 0
	}
	return radio.Decibels(least)
}

// commonGain returns the factor by which the whole floor has moved in the latest batch. Drift and
// falls are followed at once. A rise could be a wideband primary, so it has to last.
func (f *floor) commonGain(windows int, elapsed time.Duration) float64 {
	if rise, ok := f.steadyRise(windows); ok {
		f.risenFor += elapsed
		if returning := rise*f.fallen < 1+f.leastStep(); !returning &&
			(f.gainHold == 0 || f.risenFor < f.gainHold || rise > largestGainRise) {
			return 1
		}
		f.risenFor = 0
		return rise
	}
	f.risenFor = 0

	ratios, voters := f.scratch[:0], 0
	var typicalError float64
	for i, c := range f.cells {
		if !f.votes(c) {
			continue
		}
		voters++
		if q := f.clusters[i]; !c.occupied && q.members >= 3 && (q.mean < c.heard || f.agrees(c, q)) {
			ratios = append(ratios, q.mean/c.heard)
			typicalError += c.spread() / math.Sqrt(float64(q.members))
		}
	}
	f.scratch = ratios
	if len(ratios) < 2 {
		return 1
	}
	slices.Sort(ratios)
	middle := median(ratios)
	// A large fall changes the floor's shape a little too, as the converter's own noise shows.
	tolerance := 3*typicalError/float64(len(ratios)) + math.Abs(math.Log(middle))/10
	near := slices.DeleteFunc(ratios, func(r float64) bool { return math.Abs(r/middle-1) > tolerance })
	if len(near) < 2 || 3*len(near) < voters {
		return 1
	}
	return mean(near)
}

// steadyRise reports whether every cell has risen, and most of them by one factor and for the
// whole batch, as noise does when the gain goes up.
func (f *floor) steadyRise(windows int) (float64, bool) {
	steady, voters := f.scratch[:0], 0
	for i, c := range f.cells {
		if !f.votes(c) {
			continue
		}
		voters++
		q := f.clusters[i]
		if q.mean < c.heard*(1+f.leastStep()) {
			return 0, false
		}
		if 4*q.members >= 3*windows {
			steady = append(steady, q.mean/c.heard)
		}
	}
	f.scratch = steady
	if len(steady) == 0 {
		return 0, false
	}
	slices.Sort(steady)
	rise := steady[len(steady)/4]
	near := slices.DeleteFunc(steady, func(r float64) bool { return math.Abs(r/rise-1) > riseScatter })
	return mean(near), 2*len(near) >= voters
}

// fallIn returns the factor by which one window lies under the floor, or 1 if it does not. It
// keeps primaries protected between a fall in gain and the end of the batch.
func (f *floor) fallIn(spectrum []float32, varianceScale float64) float64 {
	var sum, fallen, unmoved float64
	for _, c := range f.probes {
		ratio := c.energy(spectrum) / c.level
		switch short, variance := 1-ratio, c.variance*varianceScale; {
		case short > f.leastStep() && short*short > 9*variance:
			sum += ratio
			fallen++
		case short*short < variance:
			unmoved++
		}
	}
	if fallen < 3 || fallen <= 2*unmoved || sum == 0 {
		return 1
	}
	return sum / fallen
}
