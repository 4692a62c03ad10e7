package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/chart"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/progress"
)

type simFlags struct {
	overrides, sweep []string
	json             bool
	plot             string
	jobs             int
}

func newSimCommand() *cobra.Command {
	var f simFlags
	cmd := &cobra.Command{
		Use:   "sim SCENARIO.toml",
		Short: "Run a scenario in virtual time and score it against the ground truth",
		Long: `Run a scenario in virtual time and score it against the ground truth.

The same seed gives the same primaries whatever the policy, and the same result on
any number of cores. Two or more runs give 95% confidence intervals.`,
		Example: `  cogmac sim examples/slotted.toml
  cogmac sim examples/slotted.toml --json --set mac.policy=greedy --set runs=20
  cogmac sim examples/slotted.toml --sweep faults.ack_loss=0:0.2:0.05 > loss.csv
  cogmac sim examples/slotted.toml --sweep mac.learning=informed,posterior --plot learning.svg`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	addSetFlag(cmd, &f.overrides)
	flags.StringArrayVar(&f.sweep, "sweep", nil, "try each value of `KEY=A,B,C` or KEY=FROM:TO:STEP, and print CSV (repeatable)")
	addJSONFlag(cmd, &f.json)
	flags.StringVar(&f.plot, "plot", "", "draw throughput against time in a `FILE` ending in .svg, .png, .pdf or .csv")
	addJobsFlag(cmd, &f.jobs)
	return cmd
}

func (f *simFlags) run(cmd *cobra.Command, path string) error {
	sweep, err := experiment.ParseSweep(f.sweep)
	if err != nil {
		return err
	}
	if err := f.checkPlot(len(sweep.Cases())); err != nil {
		return err
	}
	study, err := experiment.NewStudy(path, f.overrides, sweep)
	if err != nil {
		return err
	}
	meter := progress.New(cmd.ErrOrStderr(), "simulating", float64(study.Runs))
	cases, err := study.Run(cmd.Context(), experiment.Runner{Workers: f.jobs, Progress: meter.Add})
	meter.Close()
	if err != nil {
		return err
	}
	if err := f.print(cmd.OutOrStdout(), sweep, cases); err != nil || f.plot == "" {
		return err
	}
	return experiment.ThroughputChart(cases).Save(f.plot)
}

func (f *simFlags) checkPlot(lines int) error {
	switch {
	case f.plot == "":
		return nil
	case lines > chart.MaxLines:
		return badinput.Mark(fmt.Errorf("--plot: the sweep has %d cases, and a plot has room for %d", lines, chart.MaxLines))
	}
	return chart.CheckPath(f.plot)
}

func (f *simFlags) print(w io.Writer, sweep experiment.Sweep, cases []experiment.Case) error {
	switch swept := len(f.sweep) > 0; {
	case swept && f.json:
		return printJSON(w, map[string][]experiment.Case{"sweep": cases})
	case swept:
		return sweep.WriteCSV(w, cases)
	case f.json:
		return printJSON(w, cases[0].Result)
	}
	return cases[0].WriteText(w)
}
