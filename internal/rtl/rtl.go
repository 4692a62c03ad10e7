// Package rtl holds what is true of RTL2832U dongles however they are reached: their tuners, their
// sample rates, and the rtl_tcp protocol.
package rtl

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cogmac/cogmac/radio"
)

// Tuner is a dongle's tuner chip, numbered as librtlsdr and rtl_tcp number it.
type Tuner uint32

// R820T is the tuner of most dongles.
const R820T Tuner = 5

type tunerFacts struct {
	name      string
	low, high radio.Hz
	gains     []int32 // tenths of a decibel, rising
}

var r82xxGains = []int32{0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496}

// The ranges are cautious, because an R82xx that cannot lock reports success and hears nothing,
// which looks like a free channel. The E4000 and FC2580 have gaps, in which tuning fails.
var tuners = map[Tuner]tunerFacts{
	1:     {"E4000", 54 * radio.MHz, 2147 * radio.MHz, []int32{-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420}},
	2:     {"FC0012", 22 * radio.MHz, 948 * radio.MHz, []int32{-99, -40, 71, 179, 192}},
	3:     {"FC0013", 22 * radio.MHz, 1100 * radio.MHz, []int32{-99, -73, -65, -63, -60, -58, -54, 58, 61, 63, 65, 67, 68, 70, 71, 179, 181, 182, 184, 186, 188, 191, 197}},
	4:     {"FC2580", 146 * radio.MHz, 924 * radio.MHz, []int32{0}},
	R820T: {"R820T", 25 * radio.MHz, 1750 * radio.MHz, r82xxGains},
	6:     {"R828D", 25 * radio.MHz, 1750 * radio.MHz, r82xxGains},
}

// String returns the chip's name.
func (t Tuner) String() string { return cmp.Or(tuners[t].name, "unknown") }

// Gains returns the tuner's gains in tenths of a decibel, rising. The caller must not change them.
func (t Tuner) Gains() []int32 { return tuners[t].gains }

// Tenths returns a gain as librtlsdr takes it.
func Tenths(gain radio.DB) int32 { return int32(math.Round(float64(gain) * 10)) }

// WholePPM returns a correction as librtlsdr takes it.
func WholePPM(ppm float64) int32 { return int32(math.Round(ppm)) }

// Switch returns on or off as librtlsdr takes it.
func Switch(on bool) int32 {
	if on {
		return 1
	}
	return 0
}

const (
	defaultRate = 2048 * radio.KHz
	maxPPM      = 400 // the resampler's correction register overflows a little above this
	// passbandShare leaves out the edges, where the dongle's filter rolls off.
	passbandShare = 0.8
)

// Settings are what a user chooses on any dongle.
type Settings struct {
	SampleRate radio.Hz
	Gain       radio.DB
	PPM        float64
}

// Describe checks the settings and returns what follows from them on a tuner. The gain becomes the
// tuner's nearest, and a zero sample rate the default.
func Describe(s Settings, tuner Tuner) (radio.Info, error) {
	rate := radio.Hz(math.Round(float64(cmp.Or(s.SampleRate, defaultRate))))
	facts, known := tuners[tuner]
	switch {
	case !SupportsRate(rate):
		return radio.Info{}, fmt.Errorf("an RTL-SDR cannot sample at %v: choose 225.001kHz to 300kHz, or 900.001kHz to 3.2MHz", rate)
	case !(s.Gain >= -10 && s.Gain <= 50):
		return radio.Info{}, fmt.Errorf("an RTL-SDR has no gain of %v: choose -10dB to 50dB", s.Gain)
	case !(math.Abs(s.PPM) <= maxPPM):
		return radio.Info{}, fmt.Errorf("an RTL-SDR cannot correct %g ppm: choose %d to %d", s.PPM, -maxPPM, maxPPM)
	case !known:
		return radio.Info{}, fmt.Errorf("the dongle's tuner (type %d) is not one that librtlsdr can drive", uint32(tuner))
	}
	distance := func(g int32) int32 { return max(g-Tenths(s.Gain), Tenths(s.Gain)-g) }
	gain := slices.MinFunc(facts.gains, func(a, b int32) int { return cmp.Compare(distance(a), distance(b)) })
	return radio.Info{
		Format:     radio.CU8,
		SampleRate: rate,
		Passband:   rate * passbandShare,
		DCGuard:    10 * radio.KHz,
		Tuning:     radio.Between(facts.low, facts.high),
		Gain:       radio.DB(gain) / 10,
	}, nil
}

// SupportsRate reports whether a dongle can sample at rate.
func SupportsRate(rate radio.Hz) bool {
	return rate > 225*radio.KHz && rate <= 300*radio.KHz || rate > 900*radio.KHz && rate <= 3200*radio.KHz
}

// CheckCenter returns radio.ErrOutOfRange if the dongle cannot tune to center.
func CheckCenter(info radio.Info, center radio.Hz) error {
	if info.Tuning.Contains(radio.Band{Center: center}) {
		return nil
	}
	return fmt.Errorf("%w: this RTL-SDR tunes from %v to %v, not to %v", radio.ErrOutOfRange, info.Tuning.Low(), info.Tuning.High(), center)
}
