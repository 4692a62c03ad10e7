package hwsim

import (
	"context"
	"time"
)

// Clock is the true time of an air.
type Clock interface {
	// Origin returns the wall-clock time at which Now was zero.
	Origin() time.Time
	// Now returns the present time. Any goroutine may call it.
	Now() time.Duration
	// SleepUntil returns once Now has reached t, or with ctx.Err() if ctx has ended.
	SleepUntil(ctx context.Context, t time.Duration) error
}

// WallClock is real time, which does not wait for a slow host. Use it when radios are driven from
// several goroutines or processes.
type WallClock struct {
	origin time.Time
}

// NewWallClock returns a clock that starts now.
func NewWallClock() *WallClock { return &WallClock{origin: time.Now()} }

// NewAlignedClock returns a clock whose origin is the latest instant that lies a whole number of
// periods from epoch, so that slotted primaries keep to slots that other hosts can work out.
func NewAlignedClock(epoch time.Time, period time.Duration) *WallClock {
	now := time.Now()
	return &WallClock{origin: now.Add(-((now.Sub(epoch)%period + period) % period))}
}

// Origin implements [Clock].
func (c *WallClock) Origin() time.Time { return c.origin }

// Now implements [Clock].
func (c *WallClock) Now() time.Duration { return time.Since(c.origin) }

// SleepUntil implements [Clock].
func (c *WallClock) SleepUntil(ctx context.Context, t time.Duration) error {
	wait := t - c.Now()
	if wait <= 0 {
		return ctx.Err()
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}
