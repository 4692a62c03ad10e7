package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/paper"
	"github.com/cogmac/cogmac/internal/progress"
)

type paperFlags struct {
	options paper.Options
	output  string
	json    bool
	jobs    int
}

func newPaperCommand() *cobra.Command {
	var f paperFlags
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Reproduce the paper's figures and check its claims",
		Long: `Reproduce the figures of Mehanna, Sultan and El Gamal (arXiv 0907.4031) at the paper's
settings, as SVG and CSV, and print our results beside each of its claims.`,
		Example: `  cogmac paper --quick
  cogmac paper --output results`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.options.Quick, "quick", false, "do few runs, in seconds rather than minutes")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "draw the primaries from seed `N`")
	flags.StringVar(&f.output, "output", "paper-results", "write the figures and tables in `FOLDER`")
	addJSONFlag(cmd, &f.json)
	addJobsFlag(cmd, &f.jobs)
	return cmd
}

func (f *paperFlags) run(cmd *cobra.Command) error {
	if err := paper.PrepareFolder(f.output); err != nil {
		return err
	}
	meter := progress.New(cmd.ErrOrStderr(), "reproducing the paper", 1)
	f.options.Workers, f.options.Progress = f.jobs, meter.Add
	report, err := paper.Reproduce(cmd.Context(), f.options)
	meter.Close()
	if err != nil {
		return err
	}
	if err := printResult(cmd, &report, f.json); err != nil {
		return err
	}
	if err := report.Save(f.output); err != nil {
		return err
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "The figures and tables are in", f.output)
	return nil
}
