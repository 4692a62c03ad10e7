package sensing

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
)

const (
	// The first floor comes from about warmUp of samples, within these numbers of windows.
	warmUp                      = 200 * time.Millisecond
	fewestWarmUp, longestWarmUp = 8, 64
	// batchSize is how many windows each later update takes.
	batchSize = 16
	// batchEvery is the shortest time between updates, once the floor has had matureAfter of them.
	// Short windows come far faster than a floor moves.
	batchEvery  = 40 * time.Millisecond
	matureAfter = 32

	// surveyWindows and surveyBins bound what Learn keeps at once.
	surveyWindows, surveyBins = 1024, 1 << 20
	// glimpseFrames is the length of the moments in which Learn looks for gaps between pulses.
	glimpseFrames = 3
)

// lessons collects the spectra of windows until there are enough to learn from.
type lessons struct {
	window  time.Duration
	spectra [][]float32
	// held counts the spectra in use, and seen the windows since the last batch, kept or not.
	held, seen int
	warm       int
}

func newLessons(size int, window time.Duration) lessons {
	warm := min(max(int(warmUp/max(window, 1)), fewestWarmUp), longestWarmUp)
	return lessons{window: window, warm: warm, spectra: makeSpectra(max(warm, batchSize), size)}
}

func (l *lessons) reset() { l.held, l.seen = 0, 0 }

func makeSpectra(count, size int) [][]float32 {
	all, spectra := make([]float32, count*size), make([][]float32, count)
	for i := range spectra {
		spectra[i] = all[i*size : (i+1)*size]
	}
	return spectra
}

// study takes the latest spectrum as a lesson, and updates the floor when a batch is full.
func (d *Detector) study() {
	l := &d.lessons
	l.seen++
	elapsed := time.Duration(l.seen) * l.window
	if d.floor.batches >= matureAfter && elapsed < batchEvery-batchSize*l.window {
		return
	}
	copy(l.spectra[l.held], d.spectrum)
	l.held++
	if d.Ready() && l.held >= batchSize || !d.Ready() && l.held == l.warm {
		if d.floor.absorb(l.spectra[:l.held], elapsed) {
			d.follow()
		}
		l.reset()
	}
}

// Learn learns the floor from a stretch of samples that may hold anything, so that the windows at
// the start of a recording can be judged too. It also finds gaps that are shorter than a window. It
// learns nothing if no whole window is free of clipping and dead input.
func (d *Detector) Learn(samples radio.Samples) {
	batch := d.survey(samples, d.window)
	if len(batch) == 0 {
		return
	}
	if d.floor.envelope.known == nil {
		d.glimpse(samples)
	}
	d.floor.absorb(batch, 0)
	d.floor.review()
	d.follow()
	d.lessons.reset()
}

// glimpse bounds the floor by the quietest moments of the samples. A pulsed primary, such as a
// TDD base station, can fill part of every window and all of the band.
func (d *Detector) glimpse(samples radio.Samples) {
	if d.floor.frameCount < 2*glimpseFrames {
		return
	}
	batch := d.survey(samples, d.size+(glimpseFrames-1)*d.hop)
	if len(batch) < longestWarmUp {
		return
	}
	brief := newFloor(d.framing, glimpseFrames, d.passband, nil, d.config)
	brief.establish(batch)
	d.floor.envelope.setKnown(brief.envelope.heard, mean(brief.envelope.heardVariance), false)
}

// survey returns the spectra of the sound pieces of the given length: all of them, or as many as
// it may keep, scattered so that periodic traffic cannot hide its gaps between them.
func (d *Detector) survey(samples radio.Samples, length int) [][]float32 {
	pieces := samples.Len() / length
	spectra := makeSpectra(min(pieces, surveyWindows, surveyBins/d.size), d.size)
	kept := 0
	for i := range spectra {
		from, to := i*pieces/len(spectra), (i+1)*pieces/len(spectra)
		_, scatter := math.Modf(float64(i) * math.Phi)
		start := (from + int(scatter*float64(to-from))) * length
		if d.measure(spectra[kept], samples.Slice(start, start+length)) == sound {
			kept++
		}
	}
	return spectra[:kept]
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
	d.floor.trust(spectrum, frames)
	if batch := d.survey(samples, d.window); len(batch) > 1 {
		d.floor.measureSpread(batch)
	}
	d.follow()
	d.lessons.reset()
	return nil
}
