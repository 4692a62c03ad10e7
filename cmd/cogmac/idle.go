package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/device"
)

func newIdleCommand() *cobra.Command {
	var serial string
	var guard bool
	cmd := &cobra.Command{
		Use:   "idle",
		Short: "Switch off a HackRF that a killed program left transmitting",
		Long: `Switch off the transmitter, amplifier and bias tee of a HackRF that no program has open.

A HackRF keeps its last mode when the program that drove it dies. cogmac starts a guard process that
runs this command by itself, so it is needed by hand only if the guard was killed too.`,
		Example: "  cogmac idle\n  cogmac idle --serial 2b3c4d5e",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			if guard {
				// What stops the node must not stop its guard.
				signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGPIPE)
				ctx = context.WithoutCancel(ctx)
				if !device.Abandoned(cmd.InOrStdin()) {
					return nil
				}
			}
			whole, err := device.Idle(ctx, serial)
			if err != nil {
				return fmt.Errorf("the HackRF was not made idle: %w", err)
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "HackRF %s is idle.\n", whole)
			return nil
		},
	}
	cmd.Flags().StringVar(&serial, "serial", "", "the end of the HackRF's serial number, if there are several")
	cmd.Flags().BoolVar(&guard, "guard", false, "first wait for standard input to close, and do nothing if anything is written to it")
	cmd.Flag("guard").Hidden = true
	return cmd
}
