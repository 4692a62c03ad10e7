package vendorlib

import (
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// watchdogTicks is how many ticks make up a time limit. A frozen process misses all but one, so
// the host's own pause is not blamed on the device.
const watchdogTicks = 10

// closeLimit allows for libhackrf, whose event thread may sleep for half a second before it ends.
const closeLimit = time.Second

// Watchdog bounds calls into a library, which hang for good when a device is wedged. Such a call
// cannot be interrupted, only left behind. Use a Watchdog from one goroutine at a time.
type Watchdog struct {
	// stuck is not nil once a call has been left behind, and is closed if that ever returns.
	stuck    <-chan struct{}
	finished bool
}

// Do runs call and returns its error, or radio.ErrLost if it takes longer than limit. In that case
// call may still be running, and every later Do fails at once.
func (w *Watchdog) Do(what string, limit time.Duration, call func() error) error {
	if w.stuck != nil {
		return fmt.Errorf("%w: an earlier call to the device still hangs", radio.ErrLost)
	}
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = call()
	}()
	ticks := time.Tick(limit / watchdogTicks)
	for range watchdogTicks {
		select {
		case <-done:
			return err
		case <-ticks:
		}
	}
	w.stuck = done
	return fmt.Errorf("%w: %s has hung for %v; unplug the device and plug it in again", radio.ErrLost, what, limit)
}

// Finish runs the last call, which releases the device. If an earlier call hangs, it returns at
// once and leaves release to run when that one comes back. A second Finish does nothing.
func (w *Watchdog) Finish(release func() error) error {
	if w.finished {
		return nil
	}
	w.finished = true
	if w.stuck == nil {
		return w.Do("closing", closeLimit, release)
	}
	go func() {
		<-w.stuck
		_ = release() // the device was reported lost long ago
	}()
	return nil
}
