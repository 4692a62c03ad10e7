// Package paper reproduces the figures of Mehanna, Sultan and El Gamal, and checks their claims.
//
// Everything is simulated from scenarios, just as `cogmac sim` would run them.
package paper

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
)

// parts lists the sections of the paper that are reproduced, in its order.
var parts = []part{slottedPart, unslottedPart}

// part is one section of the paper: what to simulate, and what to make of the results.
type part struct {
	trials func(quick bool) []trial
	report func(results) (Report, error)
}

// trial is one scenario, as the text of a file and the overrides that --set would take.
type trial struct {
	name      string // unique in its part
	text      string
	overrides []string
}

// results holds the result of each of a part's trials, by name.
type results map[string]experiment.Result

// Options says how to reproduce the paper.
type Options struct {
	// Quick does far fewer runs than the paper.
	Quick bool
	Seed  uint64
	// Workers is as in [experiment.Runner].
	Workers int
	// Progress, if set, is called from any goroutine with each further share of the work done.
	Progress func(share float64)
}

// Reproduce runs every part of the paper.
func Reproduce(ctx context.Context, options Options) (Report, error) {
	jobs, err := prepare(options)
	if err != nil {
		return Report{}, err
	}
	total := 0.0
	for _, j := range slices.Concat(jobs...) {
		total += j.runCost() * float64(j.scenario.Runs)
	}
	var whole Report
	for i, p := range parts {
		found := results{}
		for _, j := range jobs[i] {
			runner := experiment.Runner{Workers: options.Workers}
			if options.Progress != nil {
				runner.Progress = func(runs float64) { options.Progress(runs * j.runCost() / total) }
			}
			if found[j.name], err = runner.Run(ctx, j.scenario); err != nil {
				return Report{}, fmt.Errorf("%s: %w", j.name, err)
			}
		}
		report, err := p.report(found)
		if err != nil {
			return Report{}, err
		}
		whole.add(report)
	}
	return whole, nil
}

// job is a trial that is ready to run.
type job struct {
	name     string
	scenario *config.Scenario
}

// runCost is roughly how long one run takes, in no particular unit.
func (j job) runCost() float64 {
	// A slot costs about as much to simulate as this much un-slotted time.
	const slotWorth = 10 * time.Millisecond
	return j.scenario.Length.Time(slotWorth).Seconds()
}

// prepare returns the jobs of each part.
func prepare(options Options) ([][]job, error) {
	seed := "seed=" + strconv.FormatUint(options.Seed, 10)
	jobs := make([][]job, len(parts))
	for i, p := range parts {
		for _, t := range p.trials(options.Quick) {
			scenario, err := config.ParseScenario(t.name, t.text, slices.Concat(t.overrides, []string{seed}))
			if err != nil {
				return nil, err
			}
			jobs[i] = append(jobs[i], job{t.name, scenario})
		}
	}
	return jobs, nil
}
