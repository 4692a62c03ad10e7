package sensing

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

const (
	// MaxChannels is the most channels that one Detector judges.
	MaxChannels = 1024
	// usablePassband is the share of the sample rate that a receiver's filters are taken to pass.
	usablePassband = 0.75
)

// Config sets up a Detector or a Sensor. Only the Requirement has to be given.
type Config struct {
	Requirement
	// Window is how long each verdict listens for. Zero means T_s for the narrowest channel. It may
	// hold 2^26 samples at most.
	Window time.Duration
	// GainHold is how long a rise of the whole band, by up to 12 dB, must last to be taken for a
	// change of gain. A wideband primary looks just the same, so zero means never. Slow drift and
	// falls are always followed.
	GainHold time.Duration
	// SkipOverlap halves the work, by not overlapping the FFT frames and by updating the floor less
	// often. The same error rates then need a window nearly twice as long.
	SkipOverlap bool
	// Calibration, if not nil, gives the floor to start from. It must match the radio.
	Calibration *Calibration
}

// Detector judges the channels of one tuning, and learns the floor as it goes.
type Detector struct {
	meter
	rate     radio.Hz
	config   Config
	passband binRange
	stored   *storedFloor

	spectrum []float32
	channels []*channel
	readings []Reading
	floor    *floor
	lessons  lessons
	crew     crew
	partial  partialWindow
}

// NewDetector returns a Detector for the samples of a radio that is tuned to center. Of info it
// needs the SampleRate; it uses the Passband if that is set, and checks the rest against the
// Calibration if there is one. The channels may overlap.
func NewDetector(info radio.Info, center radio.Hz, channels []radio.Band, config Config) (*Detector, error) {
	if err := check(info, channels, config); err != nil {
		return nil, err
	}
	heard := radio.Band{Center: center, Width: info.SampleRate}
	for _, c := range channels {
		if !heard.Contains(c) {
			return nil, fmt.Errorf("channel %v is not inside the samples, which cover %v to %v", c, heard.Low(), heard.High())
		}
	}
	f, err := newFraming(info.SampleRate, channels, config)
	if err != nil {
		return nil, err
	}
	d := &Detector{
		meter: newMeter(f, config.SNR), rate: info.SampleRate, config: config,
		spectrum: make([]float32, f.size), readings: make([]Reading, len(channels)),
	}
	passband := usablePassband * d.rate
	if info.Passband > 0 {
		passband = min(passband, info.Passband)
	}
	d.passband = f.binsOf(radio.Band{Width: max(passband, d.rate/8)}, d.rate)

	var cells []*cell
	for _, band := range channels {
		c := newChannel(f.binsOf(band.RelativeTo(center), d.rate))
		d.channels = append(d.channels, c)
		cells = append(append(cells, c.edges...), c.core)
	}
	d.floor = newFloor(f, f.frames(f.window), d.passband, cells, config)
	d.lessons = newLessons(f.size, d.rate.Duration(int64(f.window)), config.SkipOverlap)
	if config.Calibration != nil {
		if d.stored, err = config.Calibration.floorFor(info, center, f.size); err != nil {
			return nil, err
		}
	}
	d.Reset()
	return d, nil
}

// check refuses the settings that are wrong whatever the tuning.
func check(info radio.Info, channels []radio.Band, config Config) error {
	switch {
	case !(info.SampleRate > 0) || math.IsInf(float64(info.SampleRate), 0):
		return fmt.Errorf("the sample rate is %v, but must be above zero", info.SampleRate)
	case len(channels) == 0:
		return errors.New("there is no channel to sense")
	case len(channels) > MaxChannels:
		return fmt.Errorf("there are %d channels to sense, but the limit is %d", len(channels), MaxChannels)
	case config.Window < 0:
		return fmt.Errorf("the window is %v, but must be above zero", config.Window)
	case config.GainHold < 0:
		return fmt.Errorf("the gain hold is %v, but must not be negative", config.GainHold)
	}
	for _, c := range channels {
		if !(c.Width > 0) {
			return fmt.Errorf("channel %v must have a width above zero", c)
		}
	}
	return config.Validate()
}

// WindowSamples returns the number of samples in one window.
func (d *Detector) WindowSamples() int { return d.window }

// Ready reports whether the floor is established. Until it is, every Reading is Unknown.
func (d *Detector) Ready() bool { return d.floor.established }

// Reset forgets what was learned, as after a change of gain, and returns to the Calibration if
// there is one.
func (d *Detector) Reset() {
	d.lessons.reset()
	d.floor.reset()
	if d.stored != nil {
		d.floor.seed(d.stored.Power, d.stored.Frames, true)
		d.follow()
	}
}

// Judge returns a Reading for each channel, valid until the next call, and learns from the
// samples. They should be one window: it learns nothing from any other length.
func (d *Detector) Judge(samples radio.Samples) []Reading {
	return d.judge(samples.Len(), d.measure(d.spectrum, samples))
}

// judge learns from the spectrum of so many samples, and judges it.
func (d *Detector) judge(samples int, h health) []Reading {
	gain := d.gainOf(samples, h)
	if h == sound && samples == d.window && d.study(gain < 1) {
		gain = d.gainOf(samples, h)
	}
	return d.verdicts(samples, h, gain)
}

// Peek is like Judge but learns nothing, so it suits samples that may hold our own signal. They may
// have any length: the thresholds follow it, and Reading.Protected says what it is worth.
func (d *Detector) Peek(samples radio.Samples) []Reading {
	health := d.measure(d.spectrum, samples)
	return d.verdicts(samples.Len(), health, d.gainOf(samples.Len(), health))
}

// Spectrum returns the mean power in each FFT bin of the samples last judged, with full scale at 1.
// It is valid until the next call. Bin i of n lies (i-n/2)/n of the sample rate from the centre.
func (d *Detector) Spectrum() []float32 { return d.spectrum }

// gainOf returns the factor by which the latest spectrum lies under the floor, or 1.
func (d *Detector) gainOf(samples int, h health) float64 {
	if h == dead || !d.Ready() {
		return 1
	}
	return d.floor.fallIn(d.spectrum, float64(d.floor.frameCount)/float64(d.frames(samples)))
}

func (d *Detector) verdicts(samples int, h health, gain float64) []Reading {
	if h == dead || !d.Ready() {
		for i, c := range d.channels {
			if d.readings[i] = (Reading{Floor: Silence, Threshold: Silence}); d.Ready() {
				d.readings[i] = c.unknown(c.noise*c.core.level, c.limits)
			}
			d.readings[i].Power = level(float64(f32.Sum(c.bins.of(d.spectrum))))
		}
		return d.readings
	}
	frames := d.frames(samples)
	for i, c := range d.channels {
		l := c.limits
		if frames != l.frames {
			l = c.limitsFor(frames, d.floor, d.config.Requirement)
		}
		d.readings[i] = c.judge(d.spectrum, l, gain, d.floor.envelope)
		d.readings[i].Rise = d.floor.rise
		if h == clipped && d.readings[i].State == mac.Free {
			d.readings[i].State = mac.Unknown
		}
	}
	return d.readings
}

// follow brings the channels up to date after the floor has been reviewed.
func (d *Detector) follow() {
	for _, c := range d.channels {
		c.follow(d.floor, d.config.Requirement)
	}
}
