package trace

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// The columns that rtl_power and hackrf_sweep write.
const (
	_ = iota // the date, which spreadsheets rewrite in ambiguous ways, so only the time is read
	timeColumn
	lowColumn
	highColumn
	binWidthColumn
	_ // the number of samples
	firstLevelColumn
)

// spareLevels is how many levels a row may have beyond its bins: rtl_power writes its last level
// twice, and one more bin when it crops.
const spareLevels = 2

// row is one hop of a sweep.
type row struct {
	timeOfDay     time.Duration
	low, binWidth radio.Hz
	levels        []string
}

// sweepSeparator reports whether a line is a row of a sweep, and what parts its columns.
func sweepSeparator(line string) (string, bool) {
	for _, separator := range []string{";", "\t", "|", ","} {
		if fields := strings.SplitN(line, separator, firstLevelColumn+1); len(fields) > firstLevelColumn {
			return separator, strings.ContainsAny(fields[lowColumn], "0123456789")
		}
	}
	return "", false
}

func parseRow(line, separator string) (row, error) {
	if separator != "," {
		// Where commas do not part columns they are decimal points. One that groups thousands
		// leaves a number that fails below, or a row whose bins do not add up.
		line = strings.ReplaceAll(line, ",", ".")
	}
	fields := strings.Split(line, separator)
	if len(fields) <= firstLevelColumn {
		return row{}, fmt.Errorf("truncated: the row has %d columns, and needs date, time, low, high, bin width, samples and levels: remove it", len(fields))
	}
	var hertz [3]radio.Hz
	for i, field := range []string{fields[lowColumn], fields[highColumn], fields[binWidthColumn]} {
		x, err := strconv.ParseFloat(unquote(field), 64)
		if err != nil || !(math.Abs(x) < 1e12) {
			return row{}, fmt.Errorf("column %d, %.40q, must be a plain number of hertz", lowColumn+i+1, unquote(field))
		}
		hertz[i] = radio.Hz(x)
	}
	low, high, binWidth := hertz[0], hertz[1], hertz[2]
	if high <= low || binWidth <= 0 {
		return row{}, fmt.Errorf("the row runs from %v to %v in bins of %v, which is no band", low, high, binWidth)
	}
	levels := fields[firstLevelColumn:]
	// The bin width is printed to 0.01 Hz, so over many narrow bins the count is not exact.
	bins := max(1, math.Round(float64((high-low)/binWidth)))
	slack := math.Floor(bins * 0.005 / float64(binWidth))
	switch have := float64(len(levels)); {
	case have < bins-slack:
		return row{}, fmt.Errorf("truncated: the row has %d levels for %.0f bins: remove it", len(levels), bins)
	case have > bins+slack+spareLevels:
		return row{}, fmt.Errorf("the row has %d levels for %.0f bins: levels need a decimal point, not a comma", len(levels), bins)
	}
	at, err := parseTimeOfDay(unquote(fields[timeColumn]))
	return row{at, low, binWidth, levels[:min(int(bins), len(levels))]}, err
}

func parseTimeOfDay(field string) (time.Duration, error) {
	for _, layout := range []string{"15:04:05", "3:04:05 PM"} {
		if at, err := time.Parse(layout, strings.ToUpper(field)); err == nil {
			return at.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), nil
		}
	}
	return 0, fmt.Errorf("column %d, %.40q, must be a time with seconds, such as 21:47:46", timeColumn+1, field)
}

func (r row) high() radio.Hz { return r.low + radio.Hz(len(r.levels))*r.binWidth }

// reading sums what the rows of one sweep say of one band, each bin by its width inside the band.
type reading struct {
	covered, known radio.Hz
	power          float64
}

func (r row) addTo(sum *reading, band radio.Band) error {
	if band.Low() >= r.high() || band.High() <= r.low {
		return nil
	}
	for bin := int(max(0, (band.Low()-r.low)/r.binWidth)); bin < len(r.levels); bin++ {
		edge := r.low + radio.Hz(bin)*r.binWidth
		inside := min(edge+r.binWidth, band.High()) - max(edge, band.Low())
		if edge >= band.High() {
			break
		}
		level, err := parseLevel(r.levels[bin])
		if err != nil {
			return fmt.Errorf("column %d, %w", firstLevelColumn+bin+1, err)
		}
		sum.covered += inside
		if !math.IsNaN(level) {
			sum.known += inside
			sum.power += radio.DB(level).Ratio() * float64(inside)
		}
	}
	return nil
}

// level is NaN if no bin had a level.
func (r reading) level() float32 { return float32(radio.Decibels(r.power / float64(r.known))) }
