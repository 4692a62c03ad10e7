package main

import (
	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/check"
	"github.com/cogmac/cogmac/internal/config"
)

func newCheckCommand() *cobra.Command {
	var overrides []string
	cmd := &cobra.Command{
		Use:   "check FILE.toml",
		Short: "Validate a node or scenario file, and show what follows from it",
		Long: `Validate a node or scenario file, and show what follows from it: the sensing time, the slot's budget
or the un-slotted periods, and the throughput to expect. No radio is touched.`,
		Example: `  cogmac check examples/slotted.toml
  cogmac check examples/slotted.toml --set radio.profile=hackrf --set sensing.snr=-10dB`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := config.Load(args[0], overrides)
			if err != nil {
				return err
			}
			return check.Write(cmd.Context(), cmd.OutOrStdout(), file, newLog(cmd))
		},
	}
	addSetFlag(cmd, &overrides)
	return cmd
}
