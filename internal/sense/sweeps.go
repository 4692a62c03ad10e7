package sense

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// meanSpectrum averages the spectra of one tuning.
type meanSpectrum struct {
	sum     []float32
	windows int
	length  time.Duration
}

func (m *meanSpectrum) add(w *window) {
	if m.sum == nil {
		m.sum = make([]float32, len(w.spectrum))
	}
	f32.Add(m.sum, m.sum, w.spectrum)
	m.windows++
	m.length += w.Length()
}

func (m *meanSpectrum) at(bin int) float64 { return float64(m.sum[bin]) / float64(m.windows) }

func (m *meanSpectrum) reset() {
	clear(m.sum)
	m.windows, m.length = 0, 0
}

// sweeps writes the spectrum as rtl_power does: a row for each tuning in each interval.
type sweeps struct {
	survey   *survey
	out      io.Writer
	interval time.Duration
	start    time.Duration
	spectra  []meanSpectrum // by tuning
	row      []byte
}

func newSweeps(s *survey, interval time.Duration, out io.Writer) (*sweeps, error) {
	if interval < time.Microsecond {
		return nil, fmt.Errorf("--interval is %v, but must be at least 1µs", interval)
	}
	return &sweeps{survey: s, out: out, interval: interval, spectra: make([]meanSpectrum, len(s.tunings))}, nil
}

func (s *sweeps) add(w *window) error {
	if start := w.Start.Truncate(s.interval); start != s.start {
		if err := s.finish(); err != nil {
			return err
		}
		s.start = start
	}
	s.spectra[w.tuning.index].add(w)
	return nil
}

// finish writes the rows of the present interval.
func (s *sweeps) finish() error {
	// rtl_power gives whole seconds of local time. Fractions are as hackrf_sweep gives them.
	layout, origin := "2006-01-02, 15:04:05", s.survey.info.Origin.Local()
	if s.interval%time.Second != 0 {
		layout += ".000000"
	}
	if origin.IsZero() {
		origin = time.Unix(0, 0).UTC()
	}
	rate := s.survey.info.SampleRate
	for i := range s.spectra {
		spectrum := &s.spectra[i]
		if spectrum.windows == 0 {
			continue
		}
		bins := len(spectrum.sum)
		step := float64(rate) / float64(bins)
		low := math.Round(float64(s.survey.tunings[i].center-rate/2) - step/2)
		s.row = origin.Add(s.start).AppendFormat(s.row[:0], layout)
		s.row = fmt.Appendf(s.row, ", %.0f, %.0f, %.2f, %d", low, low+float64(rate), step, rate.Samples(spectrum.length)/int64(bins))
		// Readers of the format expect the last level twice.
		for bin := range bins + 1 {
			level := max(radio.Decibels(spectrum.at(min(bin, bins-1))), sensing.Silence)
			s.row = appendHundredths(append(s.row, ", "...), hundredths(level))
		}
		spectrum.reset()
		if _, err := s.out.Write(append(s.row, '\n')); err != nil {
			return err
		}
	}
	return nil
}
