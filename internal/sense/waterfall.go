package sense

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// The waterfall's own size in pixels, without its axes.
const waterfallWidth, waterfallHeight = 1024, 768

// waterfall gathers spectra and verdicts into a bounded number of rows. When those run out it
// merges them in pairs, so it need not know how long the source is.
type waterfall struct {
	survey *survey
	out    io.Writer
	band   radio.Band

	// span is the time covered so far, and step that of one row.
	span radio.Span
	step time.Duration
	rows []waterfallRow
	// pending holds each tuning's spectra for the last row.
	pending []meanSpectrum
}

type waterfallRow struct {
	// power sums the density in each column over the number of windows in heard.
	power, heard [waterfallWidth]float32
	// seen holds, for each channel, a bit for each mac.State that it had.
	seen []uint8
}

func (r *waterfallRow) saw(channel int, state mac.State) bool { return r.seen[channel]&(1<<state) != 0 }

func newWaterfall(s *survey, path string, out io.Writer) (*waterfall, error) {
	if extension := filepath.Ext(path); extension != "" && !strings.EqualFold(extension, ".png") {
		return nil, errors.New("the name must end in .png")
	}
	low, high := s.tunings[0].center, s.tunings[0].center
	for _, t := range s.tunings {
		low, high = min(low, t.center), max(high, t.center)
	}
	half := s.info.SampleRate / 2
	return &waterfall{
		survey: s, out: out, band: radio.Between(low-half, high+half),
		rows: make([]waterfallRow, 0, waterfallHeight), pending: make([]meanSpectrum, len(s.tunings)),
	}, nil
}

func (f *waterfall) add(w *window) error {
	if f.step == 0 {
		f.span.Start, f.step = w.Start, max(w.Length(), 1)
	}
	f.span.End = w.End
	row := func() int { return int((w.Start + w.Length()/2 - f.span.Start) / f.step) }
	if row() >= len(f.rows) {
		f.settle()
		for row() >= waterfallHeight {
			f.halve()
		}
		for row() >= len(f.rows) {
			f.rows = append(f.rows, waterfallRow{seen: make([]uint8, len(f.survey.channels))})
		}
	}
	f.pending[w.tuning.index].add(w)
	for i, r := range w.readings {
		f.rows[len(f.rows)-1].seen[w.tuning.channels[i]] |= 1 << r.State
	}
	return nil
}

// column returns where a frequency lies across the picture.
func (f *waterfall) column(at radio.Hz) int {
	return min(max(int(math.Round(float64((at-f.band.Low())/f.band.Width)*waterfallWidth)), 0), waterfallWidth)
}

// settle moves the pending spectra into the last row.
func (f *waterfall) settle() {
	for i := range f.pending {
		spectrum := &f.pending[i]
		if spectrum.windows == 0 {
			continue
		}
		row, windows := &f.rows[len(f.rows)-1], float32(spectrum.windows)
		width := f.survey.info.SampleRate / radio.Hz(len(spectrum.sum))
		low := f.survey.tunings[i].center - f.survey.info.SampleRate/2 - width/2
		for bin, sum := range spectrum.sum {
			from := min(f.column(low+radio.Hz(bin)*width), waterfallWidth-1)
			high := low + radio.Hz(bin+1)*width
			if bin == len(spectrum.sum)-1 {
				high += width / 2 // the first bin wraps round to here
			}
			for x := from; x < max(f.column(high), from+1); x++ {
				row.power[x] += sum / float32(width)
				row.heard[x] += windows
			}
		}
		spectrum.reset()
	}
}

// halve doubles the time that each row covers.
func (f *waterfall) halve() {
	for i := 0; i < len(f.rows); i += 2 {
		merged := &f.rows[i/2]
		*merged = f.rows[i]
		if i+1 == len(f.rows) {
			break
		}
		second := &f.rows[i+1]
		for x := range waterfallWidth {
			merged.power[x] += second.power[x]
			merged.heard[x] += second.heard[x]
		}
		for channel, states := range second.seen {
			merged.seen[channel] |= states
		}
	}
	f.rows, f.step = f.rows[:(len(f.rows)+1)/2], 2*f.step
}

func (f *waterfall) finish() error {
	f.settle()
	return f.draw()
}
