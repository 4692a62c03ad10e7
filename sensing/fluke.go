package sensing

import "math"

// Now and then noise gives a window or two so far under the rest that they pass for the floor, and
// the rest for a faint primary. From inside the channel, a real primary with one pause looks just
// the same. But it stands above the spectrum on either side, and noise does not.

const (
	// flukeWindows is the most windows that may lie low together by chance.
	flukeWindows = 2
	// deepestFluke is how many standard deviations low they may lie.
	deepestFluke = 5
)

// replaceFlukes relearns each channel whose blind floor rests on a fluke, and reports whether any did.
func (f *floor) replaceFlukes(batch [][]float32) (replaced bool) {
	e := f.envelope
	if e.trusts() || len(batch) <= 2*flukeWindows {
		return false
	}
	for i, c := range f.cells {
		if c.kind != coreCell || c.occupied || c.windows > flukeWindows {
			continue
		}
		rest := f.clusterFrom(i, flukeWindows)
		if rest.members <= flukeWindows || c.heard < rest.mean*gammaPoint(-deepestFluke, math.Sqrt(c.variance)) {
			continue
		}
		if mean(c.of(e.clean))*rest.mean/c.heard < e.beside(c)*(1+e.margin()/2) {
			c.forget()
			c.average(batch, f.energies[i], rest, rest.mean)
			replaced = true
		}
	}
	return replaced
}

// beside returns the noise that a channel would have, going by the spectrum on both sides of it. It
// is zero at the end of the spectrum.
func (e *envelope) beside(core *cell) float64 {
	edge := int(math.Ceil(float64(core.len()) * (1 - coreShare) / coreShare / 2))
	low, high, width := core.low-edge, core.high+edge, max(core.len()/2, 1)
	below, above := binRange{low - width, low}.within(e.size), binRange{high, high + width}.within(e.size)
	if below.len() == 0 || above.len() == 0 {
		return 0
	}
	return math.Sqrt(mean(below.of(e.noise)) * mean(above.of(e.noise)))
}
