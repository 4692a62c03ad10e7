package hackrf

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/lumps"
	"github.com/cogmac/cogmac/radio"
)

// What libhackrf and the firmware dictate.
const (
	transferBytes     = 262144
	transferCount     = 4
	deviceBufferBytes = 32768
	packetBytes       = 512
	sampleBytes       = 2
	serialLength      = 32
	ampGain           = radio.DB(11)
	// minFirmware is the USB API of firmware 2022.09.1, the first that counts lost samples and
	// sends zeros, not old samples, when a burst runs out.
	minFirmware = 0x0106
)

// filters are the baseband filter's widths from 6 MHz up. Setting a sample rate selects the widest
// within three quarters of it.
var filters = []radio.Hz{6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6}

// What we chose.
const (
	// Below minRate the baseband filter lets neighbours alias in.
	minRate, maxRate = 8 * radio.MHz, 20 * radio.MHz
	maxPPM           = 200
	// historySamples is how far a reader may lag: 250 ms at the lowest rate. It is not a time, so
	// that a higher rate takes no more memory.
	historySamples = 2_000_000
	// settleTime covers the synthesiser's lock and the error in a sample's date.
	settleTime = 2 * time.Millisecond
	// These bound the time from handing samples to the library to the first on the air. The
	// firmware waits for its buffer to fill, which USB 2.0 cannot do sooner than this.
	soonestStart, latestStart = 600 * time.Microsecond, 2 * time.Millisecond
)

// Config selects and sets up a HackRF.
type Config struct {
	// Serial is the end of the serial number. It may be empty if one HackRF is attached.
	Serial string
	// SampleRate is 8 to 20 MHz. Zero means 8 MHz.
	SampleRate radio.Hz
	// LNAGain is 0 to 40 dB in steps of 8, and VGAGain 0 to 62 dB in steps of 2. The maker
	// suggests starting with 16 dB for each.
	LNAGain, VGAGain radio.DB
	// TXGain is 0 to 47 dB in steps of 1.
	TXGain radio.DB
	// RXAmp and TXAmp switch in the RF amplifiers, of about 11 dB.
	RXAmp, TXAmp bool
	// BiasTee puts power on the antenna port.
	BiasTee bool
	// PPM is how fast the crystal runs, in parts per million. Frequency and sample rate are
	// corrected for it.
	PPM float64
	// Transmit allows bursts. Without it each one is refused.
	Transmit bool
	// Latency raises the latencies that the radio declares and allows for, where it or its host
	// has proved slower than that. It cannot lower them.
	Latency radio.Latency
}

// Info checks c and describes the radio that it would open, without touching any hardware.
func (c Config) Info() (radio.Info, error) {
	if err := c.check(); err != nil {
		return radio.Info{}, fmt.Errorf("hackrf: %w", err)
	}
	return c.describe(), nil
}

func (c Config) describe() radio.Info {
	rate := cmp.Or(c.SampleRate, minRate)
	info := radio.Info{
		Driver:     "hackrf",
		Serial:     c.Serial,
		Format:     radio.CS8,
		SampleRate: rate,
		DCGuard:    50 * radio.KHz,
		Tuning:     radio.Between(1*radio.MHz, 6*radio.GHz),
		Gain:       c.LNAGain + c.VGAGain,
		Latency: lumps.Slower(c.Latency, radio.Latency{
			Delivery:   duration(rate, transferBytes+deviceBufferBytes),
			Retune:     settleTime + 3*time.Millisecond,
			ToTransmit: latestStart + 8*time.Millisecond,
			ToReceive:  duration(rate, deviceBufferBytes) + settleTime + 8*time.Millisecond,
			Slack:      5 * time.Millisecond,
		}),
	}
	for _, width := range filters {
		if width <= 0.75*rate {
			info.Passband = width
		}
	}
	if c.RXAmp {
		info.Gain += ampGain
	}
	return info
}

func (c Config) check() error {
	switch rate := cmp.Or(c.SampleRate, minRate); {
	case !(rate >= minRate && rate <= maxRate):
		return fmt.Errorf("a sample rate of %v is outside %v to %v", rate, minRate, maxRate)
	case !(math.Abs(c.PPM) <= maxPPM):
		return fmt.Errorf("a correction of %g ppm is outside %d to %d", c.PPM, -maxPPM, maxPPM)
	case len(c.Serial) > serialLength || strings.Trim(c.Serial, "0123456789abcdefABCDEF") != "":
		return fmt.Errorf("serial %q is not the end of a serial number, which is %d hexadecimal digits", c.Serial, serialLength)
	}
	return cmp.Or(checkGain("LNA", c.LNAGain, 40, 8), checkGain("VGA", c.VGAGain, 62, 2), checkGain("transmit", c.TXGain, 47, 1))
}

// checkGain refuses a gain between steps, which the library would round down without a word.
func checkGain(stage string, gain, top, step radio.DB) error {
	if gain >= 0 && gain <= top && math.Mod(float64(gain), float64(step)) == 0 {
		return nil
	}
	return fmt.Errorf("there is no %s gain of %v: choose 0dB to %v in steps of %v", stage, gain, top, step)
}

// corrected returns what to ask of the radio so that it produces f.
func (c Config) corrected(f radio.Hz) float64 { return math.Round(float64(f) / (1 + c.PPM*1e-6)) }

func duration(rate radio.Hz, bytes int) time.Duration {
	return rate.Duration(int64(bytes / sampleBytes))
}
