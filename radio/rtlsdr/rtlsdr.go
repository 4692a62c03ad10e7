// Package rtlsdr drives an RTL-SDR dongle through librtlsdr, which it loads at run time. Both of
// the dongle's automatic gain controls stay off, since they move the noise floor with the signal.
//
// It has been tested with the real library over an emulated device, and never on the air.
package rtlsdr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/lumps"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/internal/vendorlib"
	"github.com/cogmac/cogmac/radio"
)

const (
	// Transfers are the smallest that the library advises, for little delay, and many, so that
	// the host may pause without losing samples.
	transferBytes = 16384
	transferCount = 64
	// tuneTime allows for some twenty USB requests to the tuner. settleTime covers its lock and
	// the error in a sample's date.
	tuneTime   = 60 * time.Millisecond
	settleTime = 10 * time.Millisecond
	// How long the library may take before the device counts as wedged.
	callLimit = 2 * time.Second
	openLimit = 5 * time.Second
)

// Config selects and sets up a dongle.
type Config struct {
	// Serial is the whole serial number. It may be empty if one dongle is attached.
	Serial string
	// SampleRate is above 225 and up to 300 kHz, or above 0.9 and up to 3.2 MHz. Dongles lose
	// samples above 2.4 MHz. Zero means 2.048 MHz.
	SampleRate radio.Hz
	// Gain is the tuner's gain, which becomes the nearest that it has.
	Gain radio.DB
	// PPM is how fast the crystal runs, in parts per million. It becomes the nearest whole number.
	PPM float64
	// BiasTee puts power on the antenna port of a dongle that can, until Close.
	BiasTee bool
	// Latency raises the latencies that the radio declares and allows for, where it or its host
	// has proved slower than that. It cannot lower them.
	Latency radio.Latency
}

// Info checks c and describes the radio that it would open, without touching any hardware. It
// assumes the usual tuner, an R820T.
func (c Config) Info() (radio.Info, error) {
	info, err := c.describe(rtl.R820T)
	if err != nil {
		err = fmt.Errorf("rtlsdr: %w", err)
	}
	return info, err
}

func (c Config) describe(tuner rtl.Tuner) (radio.Info, error) {
	info, err := rtl.Describe(rtl.Settings{SampleRate: c.SampleRate, Gain: c.Gain, PPM: c.PPM}, tuner)
	if err != nil {
		return info, err
	}
	info.Driver, info.Serial = "rtlsdr", c.Serial
	info.Latency = lumps.Slower(c.Latency, radio.Latency{
		Delivery: info.SampleRate.Duration(transferBytes/2) + time.Millisecond,
		Retune:   tuneTime + settleTime,
		Slack:    5 * time.Millisecond,
	})
	return info, nil
}

// Radio is an open dongle. Once it has returned radio.ErrLost it is released, and a new one must
// be opened. Close may be called from any goroutine.
type Radio struct {
	lib     *library
	info    radio.Info
	warning error
	stream  *lumps.Stream

	mu       sync.Mutex // held through each operation
	watchdog vendorlib.Watchdog
	device   device
	center   radio.Hz
	stopped  chan struct{} // closed when the library's read loop has returned; nil before it starts
	err      error         // set once the device is released
}

var (
	_ radio.Receiver    = (*Radio)(nil)
	_ radio.DropCounter = (*Radio)(nil)
)

// Open opens a dongle and returns once its samples flow. The caller should show its Warning.
func Open(ctx context.Context, c Config) (*Radio, error) { return vendorlib.Open(ctx, c, load, open) }

func open(ctx context.Context, lib *library, c Config) (*Radio, error) {
	r := &Radio{lib: lib}
	err := r.watchdog.Do("opening the RTL-SDR", openLimit, func() error { return r.attach(c) })
	if err == nil {
		r.start()
		err = r.stream.AwaitSteady(ctx)
	}
	if err != nil {
		_ = r.release(err)
		return nil, err
	}
	return r, nil
}

func (r *Radio) attach(c Config) error {
	l := r.lib
	devices := l.attached()
	i, err := choose(devices, c.Serial)
	if err != nil {
		return err
	}
	if r.device, err = l.openIndex(i); err != nil {
		return err
	}
	d := r.device
	if r.info, err = c.describe(l.tunerType(d)); err != nil {
		return err
	}
	r.info.Serial, r.warning = devices[i].Serial, l.checkV4(d, devices[i])

	corrected := l.setPPM(d, rtl.WholePPM(c.PPM))
	if corrected == statusUnchanged {
		corrected = 0
	}
	return cmp.Or(
		check("setting the correction", corrected),
		// Setting the rate retunes, and an R82xx complains if it has no frequency by then.
		check("tuning", l.setFrequency(d, uint32(r.info.Tuning.Low()+100*radio.MHz))),
		check("setting the sample rate", l.setSampleRate(d, uint32(r.info.SampleRate))),
		check("switching the tuner's AGC off", l.setManualGain(d, 1)),
		check("setting the gain", l.setGain(d, rtl.Tenths(r.info.Gain))),
		check("switching the digital AGC off", l.setDigitalAGC(d, 0)),
		check("setting the bias tee", l.setBiasTee(d, rtl.Switch(c.BiasTee))),
		check("emptying the dongle's buffer", l.resetBuffer(d)),
	)
}

func (r *Radio) start() {
	lump := r.info.SampleRate.Duration(transferBytes / 2)
	r.stream = lumps.NewStream(lumps.Config{
		Format:    r.info.Format,
		Rate:      r.info.SampleRate,
		History:   time.Second,
		Lump:      lump,
		Tolerance: r.info.Latency.Slack,
		Warmup:    100 * time.Millisecond,
		Patience:  time.Second,
		Queue:     (transferCount - 1) * lump,
	})
	r.info.Origin = r.stream.Origin
	r.stopped = make(chan struct{})
	go func() {
		defer close(r.stopped)
		handle := streams.Add(r.stream)
		defer streams.Remove(handle)
		// The status says nothing dependable, and any return that was not asked for is a loss.
		r.lib.readAsync(r.device, r.lib.onReceived, handle, transferCount, transferBytes)
		r.stream.Fail(errors.New("the dongle stopped sending, as it does when unplugged"))
	}()
}

// release closes the device and makes later operations return err.
func (r *Radio) release(err error) error {
	r.err = err
	return r.watchdog.Finish(func() error {
		if r.device == 0 {
			return nil
		}
		r.stopReading()
		r.lib.setBiasTee(r.device, 0) // it would stay on after closing
		return check("closing the RTL-SDR", r.lib.close(r.device))
	})
}

// stopReading asks again and again, because a request is lost if the read loop has yet to begin.
func (r *Radio) stopReading() {
	for r.stopped != nil {
		r.lib.cancelAsync(r.device)
		select {
		case <-r.stopped:
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Warning returns ErrOldLibrary if the dongle is one that the library mistunes, and otherwise nil.
// A mistuned dongle hears an empty band, so it must not clear channels for a transmitter.
func (r *Radio) Warning() error { return r.warning }

// Info implements radio.Receiver.
func (r *Radio) Info() radio.Info { return r.info }

// Now implements radio.Receiver.
func (r *Radio) Now() time.Duration { return r.stream.Now() }

// Wait implements radio.Receiver.
func (r *Radio) Wait(ctx context.Context, until time.Duration) error {
	return r.stream.Wait(ctx, until)
}

// Drops returns how many times the samples' timing has shown that some were lost. A dongle has no
// counter, so a loss of less than a few milliseconds goes unseen.
func (r *Radio) Drops() int64 { return r.stream.Gaps() }

// Receive implements radio.Receiver.
func (r *Radio) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (capture radio.Capture, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := cmp.Or(r.err, rtl.CheckCenter(r.info, center), ctx.Err()); err != nil {
		return capture, err
	}
	if err = r.tune(center); err == nil {
		capture, err = r.stream.Read(ctx, from, dst)
	}
	if errors.Is(err, radio.ErrLost) {
		err = fmt.Errorf("rtlsdr: %w", err)
		_ = r.release(err) // a lost device cannot be closed cleanly
	}
	return capture, err
}

func (r *Radio) tune(center radio.Hz) error {
	if center == r.center {
		return nil
	}
	r.center = center
	defer r.stream.Settle(settleTime)
	return r.watchdog.Do("tuning", callLimit, func() error {
		if err := check("tuning to "+center.String(), r.lib.setFrequency(r.device, uint32(math.Round(float64(center))))); err != nil {
			return fmt.Errorf("%w: %w", radio.ErrLost, err)
		}
		return nil
	})
}

// Close implements radio.Receiver.
func (r *Radio) Close() error {
	r.stream.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.release(radio.ErrClosed)
}
