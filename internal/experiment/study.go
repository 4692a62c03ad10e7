package experiment

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/config"
)

// Study is a scenario under every case of a sweep.
type Study struct {
	// Runs is the number of runs in all cases together.
	Runs int

	sweep Sweep
	// load reads a case's scenario anew. Keeping them all would keep a copy of each trace for each.
	load func(Case) (*config.Scenario, error)
}

// NewStudy checks every case of a scenario file, so that a bad value is found before any work is
// done. The overrides come before the sweep's own.
func NewStudy(path string, overrides []string, sweep Sweep) (*Study, error) {
	cases := sweep.Cases()
	first, err := config.LoadScenario(path, slices.Concat(overrides, sweep.Overrides(cases[0])))
	if err != nil {
		return nil, err
	}
	study := &Study{sweep: sweep, load: func(c Case) (*config.Scenario, error) {
		if all := slices.Concat(overrides, sweep.Overrides(c)); !slices.Equal(all, first.Overrides) {
			return config.ParseScenario(path, first.Text, all)
		}
		return first, nil
	}}
	for _, c := range cases {
		scenario, err := study.load(c)
		if err != nil {
			return nil, err
		}
		study.Runs += scenario.Runs
	}
	return study, nil
}

// Run returns the cases with their results.
func (s *Study) Run(ctx context.Context, runner Runner) ([]Case, error) {
	cases := s.sweep.Cases()
	workers := runner.workers()
	// Cases of few runs would leave cores idle, so several go at once.
	group, groupCtx := errgroup.WithContext(ctx)
	atOnce := min(max(workers*len(cases)/s.Runs, 1), len(cases))
	group.SetLimit(atOnce)
	runner.Workers = (workers + atOnce - 1) / atOnce
	for i := range cases {
		group.Go(func() error { return s.runCase(groupCtx, runner, &cases[i]) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return cases, nil
}

func (s *Study) runCase(ctx context.Context, runner Runner, c *Case) error {
	if ctx.Err() != nil {
		return errStopped
	}
	scenario, err := s.load(*c)
	if err == nil {
		c.Result, err = runner.Run(ctx, scenario)
	}
	if err != nil && len(c.Set) > 0 {
		return fmt.Errorf("with %s: %w", c.label(), err)
	}
	return err
}
