package radio

import (
	"math"
	"strconv"
	"time"
)

// Hz is a frequency, a bandwidth or a sample rate.
type Hz float64

// Multiples of a hertz, for use as in 915 * radio.MHz.
const (
	KHz Hz = 1e3
	MHz Hz = 1e6
	GHz Hz = 1e9
)

// String gives f to the nearest millihertz, in the form that config files accept: "915.25MHz".
func (f Hz) String() string {
	scale, unit := Hz(1), "Hz"
	switch size := Hz(math.Abs(float64(f))); {
	case size >= GHz:
		scale, unit = GHz, "GHz"
	case size >= MHz:
		scale, unit = MHz, "MHz"
	case size >= KHz:
		scale, unit = KHz, "kHz"
	}
	millihertz := math.Round(float64(f) * 1e3)
	return strconv.FormatFloat(millihertz/float64(scale*1e3), 'f', -1, 64) + unit
}

// Samples returns the whole number of samples at rate f that lasts most nearly d.
func (f Hz) Samples(d time.Duration) int64 {
	// Whole seconds are kept apart so that a year of samples still counts exactly.
	whole, rest := math.Modf(float64(d/time.Second) * float64(f))
	return int64(whole) + int64(math.Round(rest+(d%time.Second).Seconds()*float64(f)))
}

// Duration returns how long n samples last at rate f. Samples undoes it exactly.
func (f Hz) Duration(n int64) time.Duration {
	seconds := math.Trunc(float64(n) / float64(f))
	rest := math.FMA(-seconds, float64(f), float64(n)) / float64(f)
	return time.Duration(seconds)*time.Second + time.Duration(math.Round(rest*1e9))
}

// DB is a ratio of powers in decibels. Levels are relative to full scale, a complex sinusoid of
// amplitude 1.
type DB float64

// Decibels converts a ratio of powers.
func Decibels(ratio float64) DB { return DB(10 * math.Log10(ratio)) }

// Ratio returns d as a ratio of powers.
func (d DB) Ratio() float64 { return math.Pow(10, float64(d)/10) }

// String gives d to a hundredth of a decibel: "-4.5dB".
func (d DB) String() string {
	return strconv.FormatFloat(math.Round(float64(d)*100)/100+0, 'f', -1, 64) + "dB"
}

// Band is a stretch of spectrum.
type Band struct {
	Center Hz
	Width  Hz
}

// edgeTolerance lets bands share an edge whatever the rounding of their centres.
const edgeTolerance Hz = 1e-3

// Between returns the band with the given edges.
func Between(low, high Hz) Band { return Band{Center: (low + high) / 2, Width: high - low} }

// Low returns the lower edge.
func (b Band) Low() Hz { return b.Center - b.Width/2 }

// High returns the upper edge.
func (b Band) High() Hz { return b.Center + b.Width/2 }

// Contains reports whether all of inner lies in b.
func (b Band) Contains(inner Band) bool {
	return inner.Low() >= b.Low()-edgeTolerance && inner.High() <= b.High()+edgeTolerance
}

// Overlaps reports whether the bands share more than an edge.
func (b Band) Overlaps(other Band) bool {
	return b.Low() < other.High()-edgeTolerance && other.Low() < b.High()-edgeTolerance
}

// RelativeTo returns b as it lies in the baseband of a radio tuned to center.
func (b Band) RelativeTo(center Hz) Band { return Band{Center: b.Center - center, Width: b.Width} }

// String gives b in the form that the --channel flag accepts: "915.25MHz:200kHz".
func (b Band) String() string { return b.Center.String() + ":" + b.Width.String() }

// Span is a stretch of a radio's time, with End excluded.
type Span struct {
	Start, End time.Duration
}

// Length returns how long s lasts.
func (s Span) Length() time.Duration { return s.End - s.Start }
