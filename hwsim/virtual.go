package hwsim

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"
	"time"
)

// VirtualClock is time that stands still while its users compute. They are tasks that take turns,
// the one with the earliest wake-up first, so a run is the same every time. Outside Run it serves
// one goroutine. The zero value is ready to use, and its origin is the Unix epoch.
type VirtualClock struct {
	now  atomic.Int64
	lag  atomic.Int64
	pace *WallClock

	tasks   []*task // in the order added, which breaks ties
	running *task
}

// NewPacedClock returns a virtual clock that never runs ahead of real time. A slow host makes it
// fall behind, which Lag shows, but changes no result.
func NewPacedClock() *VirtualClock { return &VirtualClock{pace: NewWallClock()} }

// task is one coroutine and what it is waiting for.
type task struct {
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
	wake    time.Duration
	ended   <-chan struct{} // cuts the sleep short
	err     error
}

// Origin implements [Clock].
func (c *VirtualClock) Origin() time.Time {
	if c.pace != nil {
		return c.pace.Origin()
	}
	return time.Unix(0, 0).UTC()
}

// Now implements [Clock].
func (c *VirtualClock) Now() time.Duration { return time.Duration(c.now.Load()) }

// Lag returns how far a paced clock was behind real time when it last moved.
func (c *VirtualClock) Lag() time.Duration { return time.Duration(c.lag.Load()) }

// SleepUntil implements [Clock]. During Run, only a task's own goroutine may call it.
func (c *VirtualClock) SleepUntil(ctx context.Context, t time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if self := c.running; self != nil {
		self.wake, self.ended = t, ctx.Done()
		self.suspend(struct{}{})
	} else {
		c.advance(ctx, t)
	}
	return ctx.Err()
}

// Go adds a task, before Run or from another task. The task must return once the context that it
// sleeps on has ended.
func (c *VirtualClock) Go(run func() error) {
	t := &task{wake: c.Now()}
	t.resume, _ = iter.Pull(func(suspend func(struct{}) bool) {
		t.suspend = suspend
		t.err = run()
	})
	c.tasks = append(c.tasks, t)
}

// Run runs the tasks until all have returned, and returns the first error. It calls stop at that
// error, which should end the contexts of the others. The end of ctx interrupts the wait of a paced clock.
func (c *VirtualClock) Run(ctx context.Context, stop func()) error {
	var first error
	for len(c.tasks) > 0 {
		next := c.due(ctx)
		c.running = next
		_, alive := next.resume()
		c.running = nil
		if alive {
			continue
		}
		c.tasks = slices.DeleteFunc(c.tasks, func(t *task) bool { return t == next })
		if first == nil && next.err != nil {
			first = next.err
			stop()
		}
	}
	return first
}

// due moves time on to the next task that should run, and returns it.
func (c *VirtualClock) due(ctx context.Context) *task {
	for {
		next := c.tasks[0]
		for _, t := range c.tasks {
			select {
			case <-t.ended:
				return t
			default:
			}
			if t.wake < next.wake {
				next = t
			}
		}
		if c.advance(ctx, next.wake) {
			return next
		}
		ctx = context.WithoutCancel(ctx)
	}
}

// advance moves time on to t, unless ctx ends while a paced clock is waiting for real time.
func (c *VirtualClock) advance(ctx context.Context, t time.Duration) bool {
	if t <= c.Now() {
		return true
	}
	if c.pace != nil {
		if c.pace.SleepUntil(ctx, t) != nil {
			return false
		}
		c.lag.Store(int64(c.pace.Now() - t))
	}
	c.now.Store(int64(t))
	return true
}
