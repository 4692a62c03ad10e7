package sensing

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
)

const (
	// surveyWindows and surveyBins bound what a survey keeps at once, and surveyRun is how many
	// consecutive windows it takes from each place.
	surveyWindows, surveyBins, surveyRun = 2048, 1 << 19, 32

	// glimpseFrames is the length of the moments in which Learn looks for gaps between pulses, and
	// fewestGlimpses is how many it needs.
	glimpseFrames, fewestGlimpses = 3, 24

	// faintExcursion is the most energy, relative to the floor, that can pass for restless noise.
	faintExcursion = 2.25
	// loudSignal is an energy so high that the faint windows beside it are unlikely to be its ends.
	loudSignal = 10
)

// Learn learns the floor from a stretch of samples that may hold anything, so that the windows at
// the start of a recording can be judged too. Seeing them whole, it also finds gaps shorter than a
// window, and takes faint bursts that are shorter than T_s for part of the noise's spread.
func (d *Detector) Learn(samples radio.Samples) {
	trusted := d.floor.envelope.trusts()
	batch := d.survey(samples, d.window)
	if !trusted {
		if quietest, frames := d.glimpse(samples); frames > 0 && len(batch) == 0 {
			d.floor.seed(quietest, frames, false)
		} else if frames > 0 {
			d.floor.envelope.setKnown(quietest, d.binVariance(frames), false)
		}
	}
	if len(batch) > 0 {
		d.floor.absorb(batch, 0)
		d.floor.review()
		d.measureExcursions(batch)
	}
	if d.Ready() {
		d.follow()
	}
	d.lessons.reset()
}

// glimpse returns the spectrum of the quietest moments of the samples and how many frames that is
// worth, or none. A pulsed primary, such as a TDD base station, can fill part of every window and
// all of the band.
func (d *Detector) glimpse(samples radio.Samples) (spectrum []float32, frames int) {
	length := min(glimpseFrames, d.floor.frameCount/2)
	if length == 0 {
		return nil, 0
	}
	batch := d.survey(samples, d.size+(length-1)*d.hop)
	if len(batch) == 0 || samples.Len() < fewestGlimpses*d.size {
		return nil, 0
	}
	brief := newFloor(d.framing, length, d.passband, nil, d.config)
	brief.establish(batch)
	windows := d.binVariance(length) / mean(brief.envelope.heardVariance)
	return brief.envelope.heard, int(math.Ceil(windows * float64(length)))
}

// survey returns the spectra of the sound pieces of the given length: all of them, or as many as
// it may keep, scattered so that periodic traffic cannot hide its gaps between them.
func (d *Detector) survey(samples radio.Samples, length int) [][]float32 {
	pieces := samples.Len() / length
	spectra := makeSpectra(min(pieces, surveyWindows, surveyBins/d.size), d.size)
	runs := (len(spectra) + surveyRun - 1) / surveyRun
	kept := 0
	for i := range spectra {
		run := i / surveyRun
		_, scatter := math.Modf(float64(run) * math.Phi)
		skipped := int((float64(run) + scatter) / float64(runs) * float64(pieces-len(spectra)))
		start := (i + skipped) * length
		if d.measure(spectra[kept], samples.Slice(start, start+length)) == sound {
			kept++
		}
	}
	return spectra[:kept]
}

// measureExcursions widens the spread of the cells whose noise keeps rising briefly above its
// cluster, as it does beside a USB cable or a switching supply. A faint primary that is never there
// for a whole T_s looks the same, but the Requirement promises nothing about one.
func (d *Detector) measureExcursions(batch [][]float32) {
	needed := SampleCount(d.config.Requirement) / coreShare * overlapLoss * float64(d.size) / float64(d.narrowest)
	windowsInTs := needed / float64(d.window)
	// If the window is long enough for the Requirement, frequent excursions are a primary's.
	mostExcursions, longestBrief := 0.5, int(math.Round(windowsInTs))
	if windowsInTs > 1.5 {
		mostExcursions, longestBrief = 2, 2*longestBrief
	}
	ratios := make([]float64, len(batch))
	for _, c := range d.floor.cells {
		if c.occupied {
			continue
		}
		for i, spectrum := range batch {
			ratios[i] = c.energy(spectrum) / c.level
		}
		tally := tallyExcursions(ratios, quietLimit(math.Sqrt(c.variance), d.floor.snr), longestBrief)
		if tally.brief >= 3 && tally.brief >= tally.lasting && float64(tally.brief) <= mostExcursions*float64(tally.quiet) {
			c.restless = max(c.restless, tally.squares/float64(tally.quiet+tally.brief))
		}
	}
}

// excursions counts windows by what they belong to. Those of a clear signal are left out.
type excursions struct {
	quiet, brief, lasting int
	// squares sums the squared distances from the floor of the quiet and the brief.
	squares float64
}

// tallyExcursions sorts energies, which are relative to the floor and in order of time, into those
// under limit, and runs above it of at most or of more than the given length.
func tallyExcursions(ratios []float64, limit float64, longestBrief int) (t excursions) {
	loud := func(i int) bool { return i >= 0 && i < len(ratios) && ratios[i] > loudSignal }
	for start, end := 0, 0; start < len(ratios); start = end {
		for end = start; end < len(ratios) && ratios[end] > limit && !loud(end); {
			end++
		}
		length := end - start
		end = max(end, start+1)
		run := ratios[start:end]
		switch {
		case slices.Max(run) > max(faintExcursion, limit):
			continue
		case length == 0:
			t.quiet++
		case length <= longestBrief:
			t.brief += length
		default:
			if !loud(start-1) && !loud(end) {
				t.lasting += length
			}
			continue
		}
		for _, r := range run {
			deviation := max(r-1, 1-limit) // a glitch far below says nothing about false alarms
			t.squares += deviation * deviation
		}
	}
	return t
}

// LearnQuiet takes the floor from samples that are known to hold no primary, in place of all that
// was learned. Whatever they hold, however strong or oddly shaped, then counts as noise.
func (d *Detector) LearnQuiet(samples radio.Samples) error {
	if samples.Len() < d.size {
		return fmt.Errorf("%v of noise is too short: these channels need at least %v",
			d.rate.Duration(int64(samples.Len())), d.rate.Duration(int64(d.size)))
	}
	spectrum, frames := make([]float32, d.size), 0
	piece := min(d.window, samples.Len())
	for start := 0; start+d.size <= samples.Len(); start += piece {
		part := samples.Slice(start, min(start+piece, samples.Len()))
		if d.measure(d.spectrum, part) == sound {
			frames += d.frames(part.Len())
			f32.AddScaled(spectrum, float32(d.frames(part.Len())), d.spectrum)
		}
	}
	if 2*frames < d.frames(piece)*(samples.Len()/piece) {
		return errors.New("the samples are clipped or constant, so they are not noise")
	}
	f32.Scale(spectrum, spectrum, 1/float32(frames))
	d.floor.seed(spectrum, frames, true)
	d.measureSpread(d.survey(samples, d.window))
	d.follow()
	d.lessons.reset()
	return nil
}

// measureSpread takes the spread from windows that are all known to be quiet, excursions included.
func (d *Detector) measureSpread(batch [][]float32) {
	if len(batch) < 2 {
		return
	}
	freedom := float64(len(batch) - 1)
	for _, c := range d.floor.cells {
		var squares float64
		for _, spectrum := range batch {
			deviation := c.energy(spectrum)/c.heard - 1
			squares += deviation * deviation
		}
		c.measured, c.measuredOver = squares/freedom, freedom
		// What chance cannot explain is kept, since later batches leave the excursions out.
		if math.Sqrt(c.measured/c.variance) > 1+2/math.Sqrt(2*freedom) {
			c.restless = c.measured
		}
	}
}
