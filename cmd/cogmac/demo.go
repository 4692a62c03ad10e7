package main

import (
	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/demo"
	"github.com/cogmac/cogmac/internal/units"
)

func newDemoCommand() *cobra.Command {
	var asJSON bool
	options := demo.Options{Listen: config.DefaultListen}
	cmd := &cobra.Command{
		Use:   "demo [SCENARIO.toml]",
		Short: "Watch a pair share simulated spectrum with its primaries",
		Long: `Run a pair and its primaries on simulated IQ, in real time, with live status and a dashboard. The radios
have real faults, and the receiver verifies every payload. At the end the run is scored against ground truth.`,
		Example: `  cogmac demo
  cogmac demo --duration 10s --json
  cogmac demo --set mac.policy=whittle --set faults.ack_loss=0.1`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				options.Scenario = args[0]
			}
			options.Progress, options.AnyPort = cmd.ErrOrStderr(), !cmd.Flags().Changed("listen")
			result, err := demo.Run(cmd.Context(), options)
			if err != nil {
				return err
			}
			return printResult(cmd, &result, asJSON)
		},
	}
	flags := cmd.Flags()
	addDurationFlag(cmd, &options.Duration, "duration", "stop after this long, rather than at Ctrl-C")
	flags.Var(units.Flag(&options.Listen, config.ParseListen, "HOST:PORT"), "listen", `serve the dashboard and metrics here, or "off"`)
	addSetFlag(cmd, &options.Overrides)
	addJSONFlag(cmd, &asJSON)
	return cmd
}
