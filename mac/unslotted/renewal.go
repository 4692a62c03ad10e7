package unslotted

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/cogmac/cogmac/mac/traffic"
)

const (
	latticePoints = 1024
	latticeGrowth = 4
	// horizonCycles is how far the equations are solved. Later the state counts as forgotten.
	horizonCycles  = 64
	longestHorizon = 10 * maxLongestPeriod
)

// lattice is the mixing at multiples of step. Free and busy periods may differ in scale by many
// orders, so each lattice is coarser than the last, and is used only beyond its end.
type lattice struct {
	step   float64
	points []mixing
}

func (l lattice) end() mixing { return l.points[latticePoints] }

func solveRenewal(t traffic.Renewal) []lattice {
	horizon := min(horizonCycles*(t.Free.Mean()+t.Busy.Mean()).Seconds(), longestHorizon.Seconds())
	var grids []lattice
	for step := max(min(t.Free.Mean(), t.Busy.Mean())/(8*latticePoints), 1); ; step *= latticeGrowth {
		l := lattice{step: step.Seconds(), points: make([]mixing, latticePoints+1)}
		for n, p01 := range latticeP01(t, step) {
			p := mixing{t: float64(n) * l.step, share: p01 / (1 - t.Utilisation())}
			switch {
			case len(grids) > 0 && n*latticeGrowth <= latticePoints:
				p = grids[len(grids)-1].points[n*latticeGrowth]
			case n > 0:
				p.integral = l.points[n-1].integral + l.step*(l.points[n-1].share+p.share)/2
			}
			l.points[n] = p
		}
		if grids = append(grids, l); l.end().t >= horizon {
			return grids
		}
	}
}

// latticeP01 solves the renewal equations for periods that are rounded at random, keeping their
// means, to whole steps. Rounding so is accurate to the square of the step, and copes with laws
// whose density is infinite somewhere.
func latticeP01(t traffic.Renewal, step time.Duration) []float64 {
	const size = latticePoints + 1
	freeOutlasts, freeEnds := roundedLaw(t.Free, step)
	busyOutlasts, busyEnds := roundedLaw(t.Busy, step)
	// These hold the chance of being free n steps after a free, or a busy, period began. They run
	// backwards, from index size-1, so that each convolution is a dot product.
	afterFree, afterBusy := make([]float64, size), make([]float64, size)
	p01 := make([]float64, size)
	for n := range size {
		at := size - 1 - n
		viaBusy := freeOutlasts[n] + floats.Dot(freeEnds[1:n+1], afterBusy[at+1:])
		viaFree := floats.Dot(busyEnds[1:n+1], afterFree[at+1:])
		afterFree[at] = (viaBusy + freeEnds[0]*viaFree) / (1 - freeEnds[0]*busyEnds[0])
		afterBusy[at] = viaFree + busyEnds[0]*afterFree[at]
		// A random instant leaves a busy period whose density is its survival over its mean.
		p01[n] = floats.Dot(busyOutlasts[:n], afterFree[at+1:]) * float64(step) / float64(t.Busy.Mean())
	}
	return p01
}

// roundedLaw returns the chances that a rounded period is longer than n steps, and exactly n.
func roundedLaw(law traffic.Law, step time.Duration) (outlasts, ends []float64) {
	outlasts, ends = make([]float64, latticePoints+1), make([]float64, latticePoints+1)
	residual, alive := 1.0, 1.0
	for n := range outlasts {
		next := law.ResidualSurvival(time.Duration(n+1) * step)
		outlasts[n] = min(max((residual-next)*float64(law.Mean())/float64(step), 0), alive)
		ends[n] = alive - outlasts[n]
		residual, alive = next, outlasts[n]
	}
	return outlasts, ends
}

func interpolate(grids []lattice, t float64) mixing {
	for _, l := range grids {
		if t >= l.end().t {
			continue
		}
		n := min(int(t/l.step), latticePoints-1)
		a, b := l.points[n], l.points[n+1]
		share := a.share + (b.share-a.share)*(t-a.t)/l.step
		return mixing{t, share, a.integral + (t-a.t)*(a.share+share)/2}
	}
	last := grids[len(grids)-1].end()
	return mixing{t, 1, last.integral + t - last.t}
}
