// Package hackrf drives a HackRF through libhackrf, which it loads at run time. Library and
// firmware must be 2022.09.1 or later.
//
// It has been tested with the real library over an emulated device, and never on the air.
package hackrf

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/lumps"
	"github.com/cogmac/cogmac/internal/vendorlib"
	"github.com/cogmac/cogmac/radio"
)

// How long the library may take before the device counts as wedged.
const (
	callLimit = time.Second
	openLimit = 3 * time.Second
)

// Radio is an open HackRF. Once it has returned radio.ErrLost it is idle and released, and a new
// one must be opened. Close may be called from any goroutine, and cuts a burst short.
type Radio struct {
	lib    *library
	config Config
	info   radio.Info
	handle uintptr

	// These are shared with the callbacks.
	stream  *lumps.Stream
	feed    feed
	flushed chan bool // the library's verdict on the last burst; never closed

	closed    context.Context
	setClosed context.CancelFunc

	busy      chan struct{} // holds a token through each operation, which guards the rest; never closed
	watchdog  vendorlib.Watchdog
	device    device
	center    radio.Hz
	receiving bool
	// audited is how many samples had arrived, and shortfalls how many losses the radio had
	// counted, when its counters were last read.
	audited    int64
	shortfalls uint32
	err        error // set once the device is released
}

var (
	_ radio.Transceiver = (*Radio)(nil)
	_ radio.DropCounter = (*Radio)(nil)
)

// Open opens a HackRF and forces it idle, whatever an earlier program left it doing.
func Open(ctx context.Context, c Config) (*Radio, error) { return vendorlib.Open(ctx, c, load, open) }

func open(_ context.Context, lib *library, c Config) (*Radio, error) {
	info := c.describe()
	r := &Radio{lib: lib, config: c, info: info, feed: feed{rate: info.SampleRate}, flushed: make(chan bool, 1), busy: make(chan struct{}, 1)}
	r.closed, r.setClosed = context.WithCancel(context.Background())
	r.stream = lumps.NewStream(lumps.Config{
		Format:    info.Format,
		Rate:      info.SampleRate,
		History:   info.SampleRate.Duration(historySamples),
		Lump:      info.Latency.Delivery,
		Tolerance: info.Latency.Slack,
		Warmup:    100 * time.Millisecond,
		Patience:  time.Second,
	})
	r.info.Origin = r.stream.Origin
	r.handle = radios.Add(r)
	if err := r.watchdog.Do("opening the HackRF", openLimit, r.attach); err != nil {
		_ = r.release(err)
		return nil, err
	}
	return r, nil
}

func (r *Radio) attach() (err error) {
	l := r.lib
	if r.device, r.info.Serial, err = l.open(r.config.choose); err != nil {
		return err
	}
	if _, err := l.firmware(r.device); err != nil {
		return err
	}
	d := r.device
	return r.steps(
		// A stop with nothing started sends nothing, so this is the way to idle.
		step{"forcing idle", func() status { return l.startRX(d, l.onReceived, r.handle) }},
		step{"forcing idle", func() status { return l.stopRX(d) }},
		// These three outlive the program that set them, and each can stop the samples.
		step{"switching hardware sync off", func() status { return l.setHardwareSync(d, false) }},
		step{"clearing the underrun limit", func() status { return l.setUnderrunLimit(d, 0) }},
		step{"clearing the overrun limit", func() status { return l.setOverrunLimit(d, 0) }},
		step{"setting the sample rate", func() status { return l.setSampleRate(d, r.config.corrected(r.info.SampleRate)) }},
		// A corrected rate may fall just short of the filter that the nominal one selects.
		step{"setting the filter", func() status { return l.setFilter(d, uint32(r.info.Passband)) }},
		step{"enabling the flush", func() status { return l.enableFlush(d, l.onFlushed, r.handle) }},
	)
}

// step is one call into the library.
type step struct {
	what string
	call func() status
}

// steps makes the calls in order until one fails.
func (r *Radio) steps(steps ...step) error {
	for _, s := range steps {
		if err := r.lib.check(s.what, s.call()); err != nil {
			return err
		}
	}
	return nil
}

// do makes the calls under the watchdog. After a failure the device's state is unknown, so it is
// given up, which also idles it.
func (r *Radio) do(steps ...step) error {
	last := steps[len(steps)-1].what
	return r.giveUpOn(r.watchdog.Do(last, callLimit, func() error { return r.steps(steps...) }))
}

func (r *Radio) giveUpOn(err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, radio.ErrLost) {
		err = fmt.Errorf("%w: %w", radio.ErrLost, err)
	}
	err = fmt.Errorf("hackrf: %w", err)
	_ = r.release(err) // a lost device cannot be closed cleanly
	return err
}

// release closes the device, whose first act is to idle it, and makes later operations return err.
func (r *Radio) release(err error) error {
	r.err = err
	radios.Remove(r.handle)
	return r.watchdog.Finish(func() error {
		if r.device == 0 {
			return nil
		}
		return r.lib.check("closing the HackRF", r.lib.close(r.device))
	})
}

// Info implements radio.Receiver.
func (r *Radio) Info() radio.Info { return r.info }

// Now implements radio.Receiver.
func (r *Radio) Now() time.Duration { return r.stream.Now() }

// Wait implements radio.Receiver.
func (r *Radio) Wait(ctx context.Context, until time.Duration) error {
	return r.stream.Wait(ctx, until)
}

// Drops returns how many times the radio has lost received samples because the host fell behind.
func (r *Radio) Drops() int64 { return r.stream.Gaps() }

// Close implements radio.Receiver.
func (r *Radio) Close() error {
	r.setClosed()
	r.stream.Close()
	defer r.occupy()()
	return r.release(radio.ErrClosed)
}

// occupy waits for any other operation to end, and returns the function that ends this one.
func (r *Radio) occupy() (leave func()) {
	r.busy <- struct{}{}
	return func() { <-r.busy }
}

// usable says why an operation at center may not begin.
func (r *Radio) usable(ctx context.Context, center radio.Hz) error {
	switch {
	case r.err != nil:
		return r.err
	case r.closed.Err() != nil:
		return radio.ErrClosed
	case !r.info.Tuning.Contains(radio.Band{Center: center}):
		return fmt.Errorf("%w: a HackRF tunes from %v to %v, not to %v", radio.ErrOutOfRange, r.info.Tuning.Low(), r.info.Tuning.High(), center)
	}
	return ctx.Err()
}

// tune returns the step that moves to center, if one is needed.
func (r *Radio) tune(center radio.Hz) []step {
	if center == r.center {
		return nil
	}
	r.center = center
	return []step{{"tuning", func() status { return r.lib.setFrequency(r.device, uint64(r.config.corrected(center))) }}}
}

// frontEnd returns the steps that restore what the firmware switches off at every stop.
func (r *Radio) frontEnd(amp bool) []step {
	return []step{
		{"setting the amplifier", func() status { return r.lib.setAmp(r.device, amp) }},
		{"setting the bias tee", func() status { return r.lib.setBiasTee(r.device, r.config.BiasTee) }},
	}
}
