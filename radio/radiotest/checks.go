package radiotest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// checks is the suite. Each leaves the radio fit for the next, until the last.
var checks = []struct {
	name string
	run  func(bench) error
}{
	{"describes itself", bench.describesItself},
	{"waits", bench.waits},
	{"captures when asked", bench.capturesWhenAsked},
	{"continues a stream", bench.continuesAStream},
	{"skips its backlog", bench.skipsItsBacklog},
	{"delivers nothing stale after a retune", bench.deliversNothingStale},
	{"refuses a centre out of range", bench.refusesOutOfRange},
	{"stops with its context", bench.stopsWithItsContext},
	{"sends inside the window", bench.sendsInsideTheWindow},
	{"drops a late burst", bench.dropsALateBurst},
	{"closes", bench.closes},
}

func (b bench) describesItself() error {
	switch info, l := b.info, b.info.Latency; {
	case info.Driver == "" || info.Passband <= 0 || info.Passband > info.SampleRate || info.DCGuard < 0:
		return fmt.Errorf("implausible Info: %+v", info)
	case min(l.Delivery, l.Retune, l.ToTransmit, l.ToReceive, l.Slack) < 0:
		return fmt.Errorf("negative latency: %+v", l)
	case !info.Tuning.Contains(radio.Band{Center: b.center}):
		return fmt.Errorf("tuning range %v leaves out %v", info.Tuning, b.center)
	}
	return nil
}

func (b bench) waits() error {
	until := b.rx.Now() + 4*piece
	for _, target := range []time.Duration{until, 0} {
		if err := b.rx.Wait(b.ctx, target); err != nil {
			return fmt.Errorf("waiting until %v: %w", target, err)
		}
		if now := b.rx.Now(); now < until {
			return fmt.Errorf("it is %v after waiting until %v", now, until)
		}
	}
	return nil
}

func (b bench) capturesWhenAsked() error {
	if err := b.receiveNow(); err != nil {
		return err
	}
	from := b.rx.Now() + 2*piece
	got, err := b.receive(b.center, from)
	if err == nil && !got.Dropped && (got.Start-from).Abs() > b.sample() {
		return fmt.Errorf("a settled radio began at %v, not %v", got.Start, from)
	}
	return err
}

func (b bench) continuesAStream() error {
	last, err := b.receive(b.center, b.rx.Now())
	for i := 0; i < 20 && err == nil; i++ {
		end := last.End
		if last, err = b.receive(b.center, end); err == nil && last.Start != end && !last.Dropped {
			return fmt.Errorf("one capture ended at %v and the next began at %v", end, last.Start)
		}
	}
	return err
}

func (b bench) skipsItsBacklog() error {
	return cmp.Or(b.receiveNow(), b.rx.Wait(b.ctx, b.rx.Now()+40*piece), b.receiveNow())
}

func (b bench) deliversNothingStale() error {
	if b.quiet == 0 {
		return fmt.Errorf("%w: the backend has one centre", errInapplicable)
	}
	last, err := b.receive(b.center, b.rx.Now())
	if err != nil {
		return err
	}
	for range 3 {
		loud, asked := b.power(), b.rx.Now()
		// Asking from the old stream's end invites the radio to hand over what it has buffered.
		if last, err = b.receive(b.quiet, last.End); err != nil {
			return err
		}
		if last.Start < asked-b.sample() {
			return fmt.Errorf("capture began at %v, before the retune at %v", last.Start, asked)
		}
		quiet := b.power()
		if last, err = b.receive(b.center, last.End); err != nil {
			return err
		}
		if again := b.power(); quiet > min(loud, again)/5 {
			return fmt.Errorf("powers were %.3g, %.3g and %.3g at the loud, quiet and loud centres", loud, quiet, again)
		}
	}
	return nil
}

func (b bench) refusesOutOfRange() error {
	_, err := b.rx.Receive(b.ctx, b.info.Tuning.High()+radio.GHz, b.rx.Now(), b.buffer)
	return cmp.Or(expect("Receive", err, radio.ErrOutOfRange), b.receiveNow())
}

func (b bench) stopsWithItsContext() error {
	ctx, cancel := context.WithCancel(b.ctx)
	cancel()
	later := b.rx.Now() + time.Second
	waited := b.rx.Wait(ctx, later)
	_, received := b.rx.Receive(ctx, b.center, later, b.buffer)
	_, sent := b.transmit(ctx, b.easyWindow())
	return cmp.Or(expect("Wait", waited, context.Canceled), expect("Receive", received, context.Canceled), expect("Transmit", sent, context.Canceled))
}

func (b bench) sendsInsideTheWindow() error {
	before, err := b.receive(b.center, b.rx.Now())
	if err != nil {
		return err
	}
	window := b.easyWindow()
	sent, err := b.transmit(b.ctx, window)
	if err != nil {
		return err
	}
	if sent.Start < window.Start || sent.End > window.End || sent.Length() < piece-b.sample() {
		return fmt.Errorf("a burst of %v was on the air in %+v, for the window %+v", piece, sent, window)
	}
	after, err := b.receive(b.center, before.End)
	if err == nil && after.Start < sent.End-b.sample() {
		return fmt.Errorf("a half-duplex radio heard %v, though it was sending until %v", after.Start, sent.End)
	}
	return err
}

func (b bench) dropsALateBurst() error {
	now := b.rx.Now()
	_, err := b.transmit(b.ctx, radio.Span{Start: now, End: now + piece/2})
	if errors.Is(err, errInapplicable) {
		return err
	}
	return cmp.Or(expect("Transmit", err, radio.ErrLate), b.receiveNow())
}

func (b bench) closes() error {
	if err := b.rx.Close(); err != nil {
		return err
	}
	_, received := b.rx.Receive(b.ctx, b.center, b.rx.Now(), b.buffer)
	_, sent := b.transmit(b.ctx, b.easyWindow())
	return cmp.Or(expect("Receive", received, radio.ErrClosed), expect("Transmit", sent, radio.ErrClosed))
}
