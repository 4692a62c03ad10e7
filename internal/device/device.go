// Package device opens the radio that a config describes, and stands between it and the node. It
// holds transmissions to the operator's rules, and reopens a radio that is lost.
package device

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
)

// Options say what a radio is opened for.
type Options struct {
	// Role is that of the node. Any but a monitor refuses a radio whose sensing cannot be trusted.
	Role config.Role
	// Transmit is nil for a radio that only listens. Its rules always bind real hardware, and bind
	// a simulated radio if they are enabled, so that they can be rehearsed.
	Transmit *config.Transmit
	// Log is told of warnings, and how reopening goes. Nil means slog.Default.
	Log *slog.Logger
}

// Health says how a radio is faring. Its counts run from Open.
type Health struct {
	// Err is why the radio is lost, or nil if it is there.
	Err error
	// Losses counts the times that it was lost.
	Losses uint64
	// Drops counts the times that it is known to have lost samples.
	Drops int64
}

// Device is a radio that outlives the loss of its hardware. While that is away, Receive and
// Transmit fail at once with radio.ErrLost, and Now and Wait go on by the host's clock, so the
// caller sees one clock throughout. Health and Close may be called from any goroutine.
type Device struct {
	info     radio.Info
	open     opener
	rules    *rules    // nil where none apply
	guardian *guardian // nil unless real hardware can transmit
	log      *slog.Logger

	closed    context.Context
	setClosed context.CancelFunc
	closeOnce func() error
	reopening sync.WaitGroup

	mu      sync.Mutex
	current radio.Receiver // nil while lost
	// While there is a radio, our time is its time plus offset. Without one it is lostAt plus the
	// time since lostSince.
	offset    time.Duration
	lostAt    time.Duration
	lostSince time.Time
	backOff   time.Duration // the latest wait before a try at reopening
	health    Health        // Drops leaves out those of current
}

var _ radio.Transceiver = (*Device)(nil)

// Open opens a radio of any driver but hwsim, and leaves it idle. A radio that is absent at the
// start is an error.
func Open(ctx context.Context, section config.Radio, options Options) (*Device, error) {
	open := openerFor(section, options)
	first, err := openPatiently(ctx, open)
	if err != nil {
		return nil, err
	}
	d := supervise(first, open, rulesFor(section, options.Transmit), options.logger())
	if section.Driver == config.DriverHackRF && options.Transmit != nil && options.Transmit.Enabled {
		if d.guardian, err = startGuardian(d.info.Serial); err != nil {
			return nil, errors.Join(err, d.Close())
		}
	}
	return d, nil
}

func (o Options) logger() *slog.Logger {
	if o.Log == nil {
		return slog.Default()
	}
	return o.Log
}

func supervise(first radio.Receiver, open opener, rules *rules, log *slog.Logger) *Device {
	d := &Device{info: rules.confine(first.Info()), open: open, rules: rules, current: first}
	d.log = log.With("driver", d.info.Driver)
	d.closed, d.setClosed = context.WithCancel(context.Background())
	d.closeOnce = sync.OnceValue(d.close)
	return d
}

// Info implements radio.Receiver.
func (d *Device) Info() radio.Info { return d.info }

// Health returns a snapshot.
func (d *Device) Health() Health {
	d.mu.Lock()
	defer d.mu.Unlock()
	health := d.health
	health.Drops += drops(d.current)
	return health
}

func drops(r radio.Receiver) int64 {
	if counter, ok := r.(radio.DropCounter); ok {
		return counter.Drops()
	}
	return 0
}

// Now implements radio.Receiver.
func (d *Device) Now() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.now()
}

func (d *Device) now() time.Duration {
	if d.current == nil {
		return d.lostAt + time.Since(d.lostSince)
	}
	return d.current.Now() + d.offset
}

// present returns the radio and the offset of its clock, or why there is none.
func (d *Device) present(ctx context.Context) (radio.Receiver, time.Duration, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.closed.Err() != nil:
		return nil, 0, radio.ErrClosed
	case ctx.Err() != nil:
		return nil, 0, ctx.Err()
	}
	return d.current, d.offset, d.health.Err
}

// presentAt also checks a centre, since the rules may leave less range than the radio has.
func (d *Device) presentAt(ctx context.Context, center radio.Hz) (radio.Receiver, time.Duration, error) {
	if t := d.info.Tuning; d.rules.confines() && !t.Contains(radio.Band{Center: center}) {
		return nil, 0, fmt.Errorf("%w: the radio may tune from %v to %v, not to %v", radio.ErrOutOfRange, t.Low(), t.High(), center)
	}
	return d.present(ctx)
}

// Wait implements radio.Receiver.
func (d *Device) Wait(ctx context.Context, until time.Duration) error {
	for {
		r, offset, err := d.present(ctx)
		if err == nil {
			err = d.noticeLoss(r.Wait(ctx, until-offset))
		}
		if !errors.Is(err, radio.ErrLost) {
			return err
		}
		left := until - d.Now()
		if left <= 0 {
			return nil
		}
		select {
		case <-time.After(left):
		case <-ctx.Done():
		case <-d.closed.Done():
		}
	}
}

// Receive implements radio.Receiver.
func (d *Device) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	r, offset, err := d.presentAt(ctx, center)
	if err != nil {
		return radio.Capture{}, err
	}
	capture, err := r.Receive(ctx, center, from-offset, dst)
	capture.Span = shifted(capture.Span, offset)
	return capture, d.noticeLoss(err)
}

// Transmit implements radio.Transceiver. A burst that breaks a rule fails with radio.ErrRefused.
func (d *Device) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	r, offset, err := d.presentAt(ctx, burst.Center)
	if err != nil {
		return radio.Span{}, err
	}
	tx, ok := r.(radio.Transceiver)
	if !ok {
		return radio.Span{}, refusal(fmt.Errorf("%s cannot transmit", d.info.Driver))
	}
	length := d.info.SampleRate.Duration(int64(len(burst.Samples)))
	if err := d.rules.check(burst, max(d.Now(), burst.Window.Start), length); err != nil {
		return radio.Span{}, refusal(err)
	}

	returned := false
	defer func() {
		if !returned { // a panic, which may have left the transmitter on
			_ = d.Close()
		}
	}()
	burst.Window = shifted(burst.Window, -offset)
	span, err := tx.Transmit(ctx, burst)
	returned = true

	span = shifted(span, offset)
	switch {
	case err == nil:
		d.rules.charge(span.End, length)
	case !errors.Is(err, radio.ErrLate) && !errors.Is(err, radio.ErrRefused):
		// Nobody knows how much of it left.
		d.rules.charge(d.Now(), length)
	}
	return span, d.noticeLoss(err)
}

func refusal(why error) error { return fmt.Errorf("%w: %w", radio.ErrRefused, why) }

func shifted(s radio.Span, by time.Duration) radio.Span {
	if s == (radio.Span{}) {
		return s
	}
	return radio.Span{Start: s.Start + by, End: s.End + by}
}

// Close implements radio.Receiver. It cuts short a burst in progress.
func (d *Device) Close() error { return d.closeOnce() }

func (d *Device) close() (err error) {
	d.mu.Lock()
	d.setClosed()
	r := d.current
	d.mu.Unlock()
	if r != nil {
		err = r.Close()
	}
	d.reopening.Wait()
	if d.guardian != nil {
		d.guardian.dismiss(r != nil && err == nil)
	}
	return err
}
