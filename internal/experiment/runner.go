package experiment

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
)

// runFunc does one run of a scenario, counted from 0. Its outcome depends on nothing else, it is
// called from several goroutines at once, and it returns soon after ctx ends.
type runFunc func(ctx context.Context, s *config.Scenario, run int) (Outcome, error)

// Runner runs scenarios. The zero value uses every core and reports no progress.
type Runner struct {
	// Workers is how many runs go at once. Results do not depend on it.
	Workers int
	// Progress, if set, is called from any goroutine with each further piece of work done, in runs.
	Progress func(runs float64)
}

func (r Runner) workers() int {
	if r.Workers <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return r.Workers
}

var errStopped = errors.New("stopped before the end, so there is no result")

// runsAhead is how many runs each worker may be ahead of the slowest, which bounds memory.
const runsAhead = 8

// Run does all the runs of a scenario and returns their mean.
func (r Runner) Run(ctx context.Context, s *config.Scenario) (Result, error) {
	switch {
	case s.Level == config.LevelIQ:
		return r.average(ctx, s, runIQ)
	case s.MAC.Protocol == config.Slotted:
		return r.average(ctx, s, runSlottedState)
	}
	return r.average(ctx, s, runUnslottedState)
}

// average adds up the outcomes in the order of their runs, since rounding depends on the order.
func (r Runner) average(ctx context.Context, s *config.Scenario, run runFunc) (Result, error) {
	workers := min(r.workers(), s.Runs)
	outer := ctx
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)

	sum := newSummary(s)
	// Run i leaves its outcome in mailbox i modulo their number, once the last has been collected.
	mailboxes := make([]chan Outcome, min(workers*runsAhead, s.Runs))
	for i := range mailboxes {
		mailboxes[i] = make(chan Outcome, 1)
	}
	for i := 0; i < s.Runs+len(mailboxes) && ctx.Err() == nil; i++ {
		mailbox := mailboxes[i%len(mailboxes)]
		if i >= len(mailboxes) {
			select {
			case outcome := <-mailbox:
				sum.add(outcome)
			case <-ctx.Done():
			}
		}
		if i < s.Runs && ctx.Err() == nil {
			group.Go(func() error { return r.deliver(ctx, s, run, i, mailbox) })
		}
	}
	switch err := group.Wait(); {
	case outer.Err() != nil:
		return Result{}, errStopped
	case err != nil:
		return Result{}, err
	}
	return sum.result(), nil
}

func (r Runner) deliver(ctx context.Context, s *config.Scenario, run runFunc, index int, mailbox chan<- Outcome) error {
	reported := 0.0
	report := func(share float64) {
		if r.Progress != nil && share > reported {
			r.Progress(share - reported)
			reported = share
		}
	}
	outcome, err := run(context.WithValue(ctx, progressKey{}, report), s, index)
	if err != nil {
		if s.Runs > 1 && !badinput.Is(err) {
			err = fmt.Errorf("run %d: %w", index+1, err)
		}
		return err
	}
	report(1)
	mailbox <- outcome
	return nil
}
