package lumps

import (
	"context"
	"time"
)

// Clock is the time of a radio that runs on the wall clock.
type Clock struct {
	// Origin is when the time was zero. It must carry a monotonic reading.
	Origin time.Time
}

// Now returns the time since Origin.
func (c Clock) Now() time.Duration { return time.Since(c.Origin) }

// Wait returns once Now has reached until, or ctx has ended.
func (c Clock) Wait(ctx context.Context, until time.Duration) error {
	if now := c.Now(); until > now {
		timer := time.NewTimer(until - now)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
