package sensing

import (
	"math"
	"slices"
	"time"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
)

const (
	// largestGainRise is the most that the whole band may step up and still pass for a change of gain.
	largestGainRise = 16
	// reviewEvery is the most batches that may pass between two reviews.
	reviewEvery = 16
	// probeCount is how many cells are checked in every window for a fall in gain.
	probeCount = 8
	// dcWeight all but leaves out the bins of the DC spike, until its size is known.
	dcWeight = 1e-6
	// establishRounds is how often the first floor is fitted.
	establishRounds = 3
	// windowsPerGlitch says how rare the windows are that may lie far under the floor.
	windowsPerGlitch = 48
)

// floor learns the noise in every bin from batches of windows.
type floor struct {
	framing
	// frameCount is the number of frames in each window that it learns from.
	frameCount int
	snr        float64
	gainHold   time.Duration

	cells []*cell
	// probes are wide cells spread over the band.
	probes []*cell
	// envelope tells primaries that never stop from noise.
	envelope *envelope

	established bool
	// batches counts those absorbed, and nextReview says when the cells are next reviewed.
	batches, nextReview int
	// risenFor is how long the whole band has stood steadily above the floor.
	risenFor time.Duration
	// rise is how far the whole passband stood above the floor in the latest batch, or zero.
	rise radio.DB
	// fallen is the factor by which the gain has fallen since the floor was trusted. It may come
	// straight back.
	fallen float64

	energies [][]float64 // by cell, then window
	clusters []cluster   // by cell
	scratch  []float64
}

// newFloor covers the spectrum with cells: those of the channels, and references between them.
func newFloor(f framing, frames int, passband binRange, channels []*cell, config Config) *floor {
	fl := &floor{framing: f, frameCount: frames, snr: config.SNR.Ratio(), gainHold: config.GainHold}
	covered := make([]bool, f.size+1)
	covered[f.size] = true
	for _, c := range channels {
		for k := c.low; k < c.high; k++ {
			covered[k] = true
		}
	}
	width := max(4, f.size/64, min(f.size/16, int(coreShare*float64(f.narrowest))))
	for low := 0; low < f.size; low++ {
		if !covered[low] {
			high := low + slices.Index(covered[low:], true)
			for _, bins := range (binRange{low, high}).split(width) {
				fl.cells = append(fl.cells, newCell(bins, referenceCell))
			}
			low = high
		}
	}
	fl.cells = append(fl.cells, channels...)

	wide := slices.DeleteFunc(slices.Clone(fl.cells), func(c *cell) bool { return !fl.votes(c) })
	slices.SortFunc(wide, func(a, b *cell) int { return a.low - b.low })
	for i := range min(probeCount, len(wide)) {
		fl.probes = append(fl.probes, wide[(2*i+1)*len(wide)/(2*min(probeCount, len(wide)))])
	}
	fl.envelope = newEnvelope(f, passband, fl.snr)
	fl.energies, fl.clusters = make([][]float64, len(fl.cells)), make([]cluster, len(fl.cells))
	fl.reset()
	return fl
}

// votes reports whether a cell is wide enough to have a say in the gain.
func (f *floor) votes(c *cell) bool {
	return c.kind == coreCell || c.kind == referenceCell && c.len() >= min(f.narrowest/2, f.size/32)
}

// reset forgets everything. Until spurs have been found, only the DC spike is played down.
func (f *floor) reset() {
	f.established, f.batches, f.nextReview, f.risenFor, f.rise, f.fallen = false, 0, 0, 0, 0, 1
	f.envelope.known = nil
	for _, c := range f.cells {
		c.forget()
		c.occupied, c.restless = false, 0
		for i := range c.weights {
			c.weights[i] = 1
			if k := c.low + i - f.size/2; k >= -1 && k <= 1 {
				c.weights[i] = dcWeight
			}
		}
		c.variance = f.variance(c.weights, f.frameCount)
	}
}

// absorb learns from the spectra of windows that cover so much time. It reports whether the cells
// were reviewed; if not, their levels have only been scaled.
func (f *floor) absorb(batch [][]float32, elapsed time.Duration) bool {
	if !f.established {
		f.establish(batch)
		return true
	}
	f.findClusters(batch)
	gain := f.commonGain(len(batch), elapsed)
	f.scale(gain)
	f.imposeFall(gain)
	changed := f.undoFalseFall()
	f.rise = f.leastRise()
	changed = f.envelope.dropFadingSpurs(batch, f.cells) || changed
	// Drift is followed a batch late, so it counts towards the spread. A step happens once.
	drift := gain
	if math.Abs(gain-1) > f.leastStep() {
		drift = 1
	}
	for i, c := range f.cells {
		q := f.clusters[i]
		switch {
		case q.members >= 2 && q.mean < c.heard*(1-f.doubt(c, q)):
			c.forget()
			c.average(batch, f.energies[i], q, q.mean)
			changed = true
		case f.agrees(c, q):
			c.average(batch, f.energies[i], q, c.heard/drift)
		}
	}
	f.batches++
	if changed = f.replaceFlukes(batch) || changed; changed || f.batches >= f.nextReview {
		f.review()
		return true
	}
	return false
}

// establish learns the first floor. Spurs hide weak primaries and primaries hide spurs, so it
// takes a few rounds.
func (f *floor) establish(batch [][]float32) {
	for range establishRounds {
		f.findClusters(batch)
		for i, c := range f.cells {
			c.forget()
			c.average(batch, f.energies[i], f.clusters[i], f.clusters[i].mean)
		}
		f.review()
	}
	if f.replaceFlukes(batch) {
		f.review()
	}
	f.established = true
}

// seed starts the floor afresh from one spectrum, the mean of so many frames. If trusted, that is
// known to hold only noise; otherwise it is the quietest that has been heard.
func (f *floor) seed(spectrum []float32, frames int, trusted bool) {
	f.reset()
	f.envelope.setKnown(spectrum, f.binVariance(frames), trusted)
	for _, c := range f.cells {
		copy(c.quiet, c.of(spectrum))
		c.windows = min(float64(frames)/float64(f.frameCount), memory/8)
	}
	f.review()
	f.established = true
}

func (f *floor) findClusters(batch [][]float32) {
	for i, c := range f.cells {
		f.energies[i] = f.energies[i][:0]
		for _, spectrum := range batch {
			f.energies[i] = append(f.energies[i], max(c.energy(spectrum), math.SmallestNonzeroFloat32))
		}
		// Starting a little way up keeps a few glitches from passing for the floor.
		f.clusters[i] = f.clusterFrom(i, len(batch)/windowsPerGlitch)
	}
}

// clusterFrom returns the cluster that a cell's energy of the given rank, from the lowest, leads to.
func (f *floor) clusterFrom(cell, rank int) cluster {
	f.scratch = append(f.scratch[:0], f.energies[cell]...)
	slices.Sort(f.scratch)
	return climb(f.scratch, f.scratch[rank], math.Sqrt(f.cells[cell].variance), f.snr)
}

// doubt returns how far, relatively, a cluster of noise may lie from what a cell has heard.
func (f *floor) doubt(c *cell, q cluster) float64 {
	return 4*c.spread()*math.Sqrt(1/float64(q.members)+1/c.windows) + min(f.snr, 1)/8
}

// agrees reports whether a cluster is more like what the cell has heard than like a primary on top.
func (f *floor) agrees(c *cell, q cluster) bool {
	chance := 2 * c.spread() * math.Sqrt(1/float64(q.members)+1/c.windows)
	if f.snr > 3*c.spread() {
		chance = 0 // primaries stand out, so leave no room for one to creep in
	}
	ratio := q.mean / c.heard
	return q.members >= 3 && ratio < 1+max(quietShare*min(f.snr, 1), chance) && ratio > 1-f.doubt(c, q)
}

// scale follows a change of gain.
func (f *floor) scale(gain float64) {
	for _, c := range f.cells {
		f32.Scale(c.quiet, c.quiet, float32(gain))
		c.heard *= gain
		c.level *= gain
	}
	f.envelope.scale(gain)
	if f.envelope.trusts() {
		f.fallen = min(f.fallen*gain, 1)
	}
}

// review looks at the whole spectrum to set each cell's weights and level.
func (f *floor) review() {
	f.nextReview = f.batches + min(1+f.batches/2, reviewEvery)
	f.envelope.fit(f.cells, f.binVariance(f.frameCount))
	for _, c := range f.cells {
		f.envelope.weigh(c, f.frameCount)
	}
}
