// Package radiotest checks a backend against the contract of package radio.
package radiotest

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Backend says how to test one kind of radio.
type Backend struct {
	// Open returns a fresh radio with at least two seconds of samples to give. The suite closes it.
	Open func(t *testing.T) radio.Receiver
	// Center is a frequency that the radio can tune to.
	Center radio.Hz
	// Quiet, if not zero, is another, at which the radio hears a tenth or less of the power that it
	// always hears at Center. It enables the check for stale samples.
	Quiet radio.Hz
	// Virtual runs each check in a [synctest] bubble, for a fake device that paces itself with
	// package time.
	Virtual bool
}

// piece is how long each capture and burst of the suite lasts.
const piece = 5 * time.Millisecond

// Run runs the conformance suite. A radio that is a [radio.Transceiver] is made to transmit.
func Run(t *testing.T, backend Backend) {
	t.Helper()
	checks := []struct {
		name string
		run  func(rig)
	}{
		{"describes itself", rig.describesItself},
		{"waits", rig.waits},
		{"captures when asked", rig.capturesWhenAsked},
		{"continues a stream", rig.continuesAStream},
		{"skips its backlog", rig.skipsItsBacklog},
		{"delivers nothing stale after a retune", rig.deliversNothingStale},
		{"refuses a centre out of range", rig.refusesOutOfRange},
		{"stops with its context", rig.stopsWithItsContext},
		{"closes", rig.closes},
		{"sends inside the window", rig.sendsInsideTheWindow},
		{"drops a late burst", rig.dropsALateBurst},
	}
	for _, check := range checks {
		test := func(t *testing.T) {
			rx := backend.Open(t)
			defer func() {
				if err := rx.Close(); err != nil {
					t.Errorf("Close: %v", err)
				}
			}()
			info := rx.Info()
			buffer := radio.MakeSamples(info.Format, int(info.SampleRate.Samples(piece)))
			check.run(rig{t: t, backend: backend, rx: rx, info: info, buffer: buffer})
		}
		t.Run(check.name, func(t *testing.T) {
			if backend.Virtual {
				synctest.Test(t, test)
			} else {
				test(t)
			}
		})
	}
}

// rig is one open radio under one check.
type rig struct {
	t       *testing.T
	backend Backend
	rx      radio.Receiver
	info    radio.Info
	buffer  radio.Samples
}

// sample is the tolerance on times: one sample, rounded up.
func (r rig) sample() time.Duration { return r.info.SampleRate.Duration(1) + 1 }

// slew is how far a real radio may stretch a capture's span to follow its crystal: 500 ppm.
func (r rig) slew() time.Duration { return min(piece/2000, r.info.Latency.Slack) }

// receive makes one capture and checks what must hold of them all.
func (r rig) receive(center radio.Hz, from time.Duration) radio.Capture {
	r.t.Helper()
	got, err := r.rx.Receive(r.t.Context(), center, from, r.buffer)
	if err != nil {
		r.t.Fatalf("Receive(%v, %v): %v", center, from, err)
	}
	if got.Samples != r.buffer.Len() {
		r.t.Errorf("filled %d samples of %d", got.Samples, r.buffer.Len())
	}
	if !got.Dropped && (got.Length()-piece).Abs() > r.sample()+r.slew() {
		r.t.Errorf("%v of samples span %v", piece, got.Length())
	}
	if got.Start < from-r.sample() {
		r.t.Errorf("capture starts at %v, before the %v asked for", got.Start, from)
	}
	if now := r.rx.Now(); got.End > now+r.sample()+r.info.Latency.Slack {
		r.t.Errorf("capture ends at %v, but it is only %v", got.End, now)
	}
	return got
}

// power returns the variance of the last capture, which leaves a DC spike out.
func (r rig) power() float64 {
	samples := make([]complex64, r.buffer.Len())
	r.buffer.Decode(samples)
	var sum complex128
	var squares float64
	for _, s := range samples {
		sum += complex128(s)
		squares += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	n := float64(len(samples))
	return squares/n - math.Pow(cmplx.Abs(sum)/n, 2)
}

func (r rig) describesItself() {
	info, l := r.info, r.info.Latency
	if info.Driver == "" || info.Passband <= 0 || info.Passband > info.SampleRate || info.DCGuard < 0 {
		r.t.Errorf("implausible Info: %+v", info)
	}
	if min(l.Delivery, l.Retune, l.ToTransmit, l.ToReceive, l.Slack) < 0 {
		r.t.Errorf("negative latency: %+v", l)
	}
	if !info.Tuning.Contains(radio.Band{Center: r.backend.Center}) {
		r.t.Errorf("tuning range %v leaves out %v", info.Tuning, r.backend.Center)
	}
}

func (r rig) waits() {
	until := r.rx.Now() + 4*piece
	for _, target := range []time.Duration{until, 0} {
		if err := r.rx.Wait(r.t.Context(), target); err != nil {
			r.t.Fatalf("Wait(%v): %v", target, err)
		}
		if now := r.rx.Now(); now < until {
			r.t.Errorf("it is %v after waiting until %v", now, until)
		}
	}
}

func (r rig) capturesWhenAsked() {
	r.receive(r.backend.Center, r.rx.Now())
	from := r.rx.Now() + 2*piece
	if got := r.receive(r.backend.Center, from); !got.Dropped && (got.Start-from).Abs() > r.sample() {
		r.t.Errorf("a settled radio began at %v, not %v", got.Start, from)
	}
}

func (r rig) continuesAStream() {
	last := r.receive(r.backend.Center, r.rx.Now())
	for range 20 {
		next := r.receive(r.backend.Center, last.End)
		if next.Start != last.End && !next.Dropped {
			r.t.Fatalf("one capture ended at %v and the next began at %v", last.End, next.Start)
		}
		last = next
	}
}

func (r rig) skipsItsBacklog() {
	r.receive(r.backend.Center, r.rx.Now())
	if err := r.rx.Wait(r.t.Context(), r.rx.Now()+40*piece); err != nil {
		r.t.Fatalf("Wait: %v", err)
	}
	r.receive(r.backend.Center, r.rx.Now())
}

func (r rig) deliversNothingStale() {
	if r.backend.Quiet == 0 {
		r.t.Skip("the backend has one centre")
	}
	last := r.receive(r.backend.Center, r.rx.Now())
	for range 3 {
		loud, asked := r.power(), r.rx.Now()
		// Asking from the old stream's end invites the radio to hand over what it has buffered.
		last = r.receive(r.backend.Quiet, last.End)
		if last.Start < asked-r.sample() {
			r.t.Errorf("capture began at %v, before the retune at %v", last.Start, asked)
		}
		quiet := r.power()
		last = r.receive(r.backend.Center, last.End)
		if again := r.power(); quiet > min(loud, again)/5 {
			r.t.Errorf("powers were %.3g, %.3g and %.3g at the loud, quiet and loud centres", loud, quiet, again)
		}
	}
}

func (r rig) refusesOutOfRange() {
	_, err := r.rx.Receive(r.t.Context(), r.info.Tuning.High()+radio.GHz, r.rx.Now(), r.buffer)
	if !errors.Is(err, radio.ErrOutOfRange) {
		r.t.Errorf("got %v, want ErrOutOfRange", err)
	}
	r.receive(r.backend.Center, r.rx.Now())
}

func (r rig) stopsWithItsContext() {
	ctx, cancel := context.WithCancel(r.t.Context())
	cancel()
	later := r.rx.Now() + time.Second
	if err := r.rx.Wait(ctx, later); !errors.Is(err, context.Canceled) {
		r.t.Errorf("Wait gave %v, want context.Canceled", err)
	}
	if _, err := r.rx.Receive(ctx, r.backend.Center, later, r.buffer); !errors.Is(err, context.Canceled) {
		r.t.Errorf("Receive gave %v, want context.Canceled", err)
	}
}

func (r rig) closes() {
	if err := r.rx.Close(); err != nil {
		r.t.Fatalf("Close: %v", err)
	}
	if _, err := r.rx.Receive(r.t.Context(), r.backend.Center, r.rx.Now(), r.buffer); !errors.Is(err, radio.ErrClosed) {
		r.t.Errorf("got %v, want ErrClosed", err)
	}
}

// transmit sends a short tone inside the window.
func (r rig) transmit(window radio.Span) (radio.Span, error) {
	tx, ok := r.rx.(radio.Transceiver)
	if !ok {
		r.t.Skip("the radio only receives")
	}
	tone := make([]complex64, r.buffer.Len())
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(0.1, 2*math.Pi*float64(i)/8))
	}
	band := radio.Band{Center: r.backend.Center + r.info.SampleRate/8, Width: r.info.SampleRate / 16}
	return tx.Transmit(r.t.Context(), radio.Burst{Center: r.backend.Center, Bands: []radio.Band{band}, Samples: tone, Window: window})
}

func (r rig) sendsInsideTheWindow() {
	before := r.receive(r.backend.Center, r.rx.Now())
	start := r.rx.Now() + r.info.Latency.ToTransmit + r.info.Latency.Slack + piece
	window := radio.Span{Start: start, End: start + time.Second}
	sent, err := r.transmit(window)
	if err != nil {
		r.t.Fatalf("Transmit: %v", err)
	}
	if sent.Start < window.Start || sent.End > window.End || sent.Length() < piece-r.sample() {
		r.t.Errorf("a burst of %v was on the air in %+v, for the window %+v", piece, sent, window)
	}
	if after := r.receive(r.backend.Center, before.End); after.Start < sent.End-r.sample() {
		r.t.Errorf("a half-duplex radio heard %v, though it was sending until %v", after.Start, sent.End)
	}
}

func (r rig) dropsALateBurst() {
	now := r.rx.Now()
	if _, err := r.transmit(radio.Span{Start: now, End: now + piece/2}); !errors.Is(err, radio.ErrLate) {
		r.t.Errorf("got %v, want ErrLate", err)
	}
	r.receive(r.backend.Center, r.rx.Now())
}
