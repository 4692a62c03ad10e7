package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/calibrate"
	"github.com/cogmac/cogmac/internal/config"
)

func newCalibrateCommand() *cobra.Command {
	options := calibrate.Options{Listen: time.Second}
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "calibrate NODE.toml",
		Short: "Store a radio's noise floor and measure its latencies",
		Long: `Store a radio's noise floor and measure its latencies.

Put a dummy load in place of the antenna first. The floor goes to the file that sensing.calibration
names, and holds for that radio, sample rate, gain and set of channels only.

Turnaround is timed only if the node file enables transmission. That takes 20 bursts of silence,
each 0.5 ms long and sent only after the channel is sensed free.`,
		Example: "  cogmac calibrate node.toml\n  cogmac calibrate node.toml --output floor.json --duration 10s --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			node, err := config.LoadNode(args[0])
			if err != nil {
				return err
			}
			options.Log = newLog(cmd)
			report, err := calibrate.Run(cmd.Context(), node, options)
			if report == nil {
				return err
			}
			return errors.Join(err, printResult(cmd, report, asJSON))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Output, "output", "", "store the floor in this `FILE` (default sensing.calibration)")
	addDurationFlag(cmd, &options.Listen, "duration", "how long to measure the floor for, on each tuning")
	flags.BoolVar(&options.Force, "force", false, "store the floor even if a channel seems busy")
	addJSONFlag(cmd, &asJSON)
	return cmd
}
