package trace

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// leastCovered is the share of a band that a sweep must cover. Hops leave small gaps.
const leastCovered = 0.9

// sweeps is the CSV of rtl_power or hackrf_sweep. Neither the order of the rows nor their times
// mark where a sweep ends, so it ends when a hop comes round again.
type sweeps struct {
	separator string
	bands     []radio.Band
	low, high radio.Hz

	// The sweep being read.
	hops     map[radio.Hz]bool
	readings []reading

	// One entry for each sweep.
	starts []time.Duration
	levels [][]float32
	// whole is, for each band, how many sweeps there were up to the last that covered it.
	whole []int
}

func newSweeps(separator string, bands []radio.Band) *sweeps {
	return &sweeps{
		separator: separator, bands: bands, low: radio.Hz(math.Inf(1)), high: radio.Hz(math.Inf(-1)),
		hops: map[radio.Hz]bool{}, readings: make([]reading, len(bands)),
		levels: make([][]float32, len(bands)), whole: make([]int, len(bands)),
	}
}

func (s *sweeps) add(line string) error {
	if isHeading(line) {
		return nil // files that were joined repeat their headings
	}
	r, err := parseRow(line, s.separator)
	if err != nil {
		return err
	}
	if s.hops[r.low] {
		s.endSweep()
	}
	if len(s.hops) == 0 {
		s.starts = append(s.starts, r.timeOfDay)
	}
	if len(s.starts)*len(s.bands) > maxLevels || len(s.hops) > maxLevels/16 {
		return errTooManyLevels
	}
	s.hops[r.low] = true
	s.low, s.high = min(s.low, r.low), max(s.high, r.high())
	for i, band := range s.bands {
		if err := r.addTo(&s.readings[i], band); err != nil {
			return err
		}
	}
	return nil
}

func (s *sweeps) endSweep() {
	for i, r := range s.readings {
		level := float32(math.NaN())
		if r.covered >= leastCovered*s.bands[i].Width {
			level, s.whole[i] = r.level(), len(s.starts)
		}
		s.levels[i] = append(s.levels[i], level)
	}
	clear(s.hops)
	clear(s.readings)
}

// traces leaves out a last sweep that was stopped before it had covered every band.
func (s *sweeps) traces() ([]Trace, error) {
	s.endSweep()
	if i := slices.Index(s.whole, 0); i >= 0 {
		band := s.bands[i]
		return nil, fmt.Errorf("the sweeps, from %v to %v, do not cover the channel at %v..%v: move the channel inside them",
			s.low, s.high, band.Low(), band.High())
	}
	traces, step := make([]Trace, len(s.bands)), s.step()
	for i := range traces {
		traces[i] = Trace{Levels: s.levels[i][:slices.Min(s.whole)], Step: step}
	}
	return traces, nil
}

// step returns the mean time between sweeps. Times are local and coarse, so it takes the mean, and
// leaves out the jumps that pauses and changes of the clock make.
func (s *sweeps) step() time.Duration {
	const day, jump = 24 * time.Hour, 5
	var gaps []time.Duration
	for i := 1; i < len(s.starts); i++ {
		gaps = append(gaps, (s.starts[i]-s.starts[i-1]+day)%day)
	}
	slices.Sort(gaps)
	firstTick, _ := slices.BinarySearch(gaps, 1)
	ticks := gaps[firstTick:]
	if len(ticks) == 0 {
		return 0
	}
	usual, _ := slices.BinarySearch(gaps, jump*ticks[(len(ticks)-1)/2])
	var total float64
	for _, gap := range gaps[:usual] {
		total += float64(gap)
	}
	return time.Duration(math.Round(total / float64(usual)))
}
