package sensing

import (
	"math"

	"github.com/tphakala/simd/f32"
)

const (
	// faintest keeps empty bins from dividing by zero. It is far below any converter's noise.
	faintest = 1e-24
	// leastSpurShare bounds how far a spur is played down, so that a signal well above it is seen.
	leastSpurShare = 0.1
)

// envelope finds the noise under a spectrum of quiet levels, some of which hold primaries that have
// never stopped.
type envelope struct {
	framing
	passband binRange
	snr      float64

	// heard is the cells' quiet levels side by side, and heardVariance says how well each bin of
	// it is known, in the sense of framing.binVariance.
	heard, heardVariance []float32
	inChannel            []bool
	// smooth is a running median of heard, and clean is heard with its spurs cut down to that.
	smooth, clean []float32
	spurs         []binRange
	isSpur        []bool
	// ceiling is the most that noise can be in each bin, going by the rest of the spectrum.
	ceiling []float32
	// flat holds the bins, if any, over which the receiver is flat at flatLevel.
	flat                    binRange
	flatLevel, flatVariance float64
	// noise is the outcome: what each bin would hold with no primary, spurs left out.
	noise []float32

	known *knownFloor
	terms []float32
}

// knownFloor is a second opinion on the floor.
type knownFloor struct {
	spectrum []float32
	variance float64
	// trusted means that it holds nothing but noise. Otherwise it is only an upper bound.
	trusted bool
}

func newEnvelope(f framing, passband binRange, snr float64) *envelope {
	spectrum := func() []float32 { return make([]float32, f.size) }
	return &envelope{
		framing: f, passband: passband, snr: snr,
		heard: spectrum(), heardVariance: spectrum(), smooth: spectrum(), clean: spectrum(),
		ceiling: spectrum(), noise: spectrum(), inChannel: make([]bool, f.size), isSpur: make([]bool, f.size),
	}
}

func (e *envelope) setKnown(spectrum []float32, variance float64, trusted bool) {
	e.known = &knownFloor{spectrum: make([]float32, e.size), variance: variance, trusted: trusted}
	for k, v := range spectrum {
		e.known.spectrum[k] = max(v, faintest)
	}
}

// trusts reports whether there is a floor that is known to hold only noise.
func (e *envelope) trusts() bool { return e.known != nil && e.known.trusted }

func (e *envelope) scale(gain float64) {
	f32.Scale(e.noise, e.noise, float32(gain))
	f32.Scale(e.heard, e.heard, float32(gain))
	if e.known != nil {
		f32.Scale(e.known.spectrum, e.known.spectrum, float32(gain))
	}
}

// margin is the excess over the ceiling that is more like a primary than like the floor's ripple.
func (e *envelope) margin() float64 { return min(e.snr, 1) / 2 }

// fit finds the spurs and the ceiling. One window's bins have the given variance.
func (e *envelope) fit(cells []*cell, variance float64) {
	for _, c := range cells {
		for i, v := range c.quiet {
			k := c.low + i
			e.heard[k], e.heardVariance[k] = max(v, faintest), float32(variance/c.windows)
			e.inChannel[k] = c.kind != referenceCell
		}
	}
	e.findSpurs()
	copy(e.ceiling, e.clean)
	e.flat = binRange{}
	if !e.trusts() {
		e.cutHills()
		e.cutPlateaus()
		e.findFlat(cells)
	}
	if e.known != nil {
		for _, c := range cells {
			e.cutToKnown(c.binRange)
		}
	}
}

// cutToKnown lowers the ceiling of some bins to the known floor, if they clearly stand above it.
func (e *envelope) cutToKnown(bins binRange) {
	var known, clean float64
	for k := bins.low; k < bins.high; k++ {
		if !e.isSpur[k] {
			known += float64(e.known.spectrum[k])
			clean += float64(e.clean[k])
		}
	}
	margin := e.margin()
	if !e.known.trusted {
		margin = max(margin, glimpseMargin)
	}
	chance := 4 * math.Sqrt((e.known.variance+mean(bins.of(e.heardVariance)))/float64(bins.len()))
	if clean <= known*(1+max(margin, chance)) {
		return
	}
	for k := bins.low; k < bins.high; k++ {
		if !e.isSpur[k] {
			e.ceiling[k] = min(e.ceiling[k], e.known.spectrum[k])
		}
	}
}

// weigh decides whether a cell has been hearing noise or a primary, and sets its weights and level.
func (e *envelope) weigh(c *cell, frames int) {
	clean, ceiling := mean(c.of(e.clean)), mean(c.of(e.ceiling))
	c.levelVariance = mean(c.of(e.heardVariance)) / float64(c.len())
	chance := 3 * math.Sqrt(c.levelVariance+e.flatVariance)
	c.occupied = clean > ceiling*(1+e.margin())
	useFlat := c.low >= e.flat.low && c.high <= e.flat.high && clean > e.flatLevel*(1-chance)
	raised := clean > e.flatLevel*(1+chance)
	if useFlat && !raised && c.levelVariance < e.flatVariance {
		useFlat, c.occupied = false, false // it agrees, and knows its own level better
	}

	noise := c.of(e.noise)
	switch {
	case useFlat:
		c.occupied, c.levelVariance = raised, e.flatVariance
		for i := range noise {
			noise[i] = float32(e.flatLevel)
		}
	case c.occupied:
		copy(noise, c.of(e.ceiling))
	default:
		for i, v := range c.quiet {
			if noise[i] = max(v, faintest); e.isSpur[c.low+i] {
				noise[i] = e.clean[c.low+i]
			}
		}
	}

	typical := float32(mean(noise))
	e.terms = e.terms[:0]
	c.level = 0
	for i, expected := range noise {
		k := c.low + i
		c.weights[i] = typical / max(typical, min(e.smooth[k], e.ceiling[k]))
		if useFlat || c.occupied {
			c.weights[i] = 1
		}
		if e.isSpur[k] {
			share := min(1, expected/e.heard[k])
			c.weights[i] *= share * max(share, leastSpurShare)
			expected = max(expected, e.heard[k])
		}
		e.terms = append(e.terms, c.weights[i]*expected)
		c.level += float64(c.weights[i]) * float64(expected)
	}
	c.heard = max(float64(f32.DotProduct(c.weights, c.quiet)), math.SmallestNonzeroFloat32)
	c.variance = e.variance(e.terms, frames)
}
