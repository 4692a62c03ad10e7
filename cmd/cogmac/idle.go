package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/device"
	"github.com/cogmac/cogmac/radio/hackrf"
)

func newIdleCommand() *cobra.Command {
	var serial string
	var guard bool
	cmd := &cobra.Command{
		Use:   "idle",
		Short: "Switch off a HackRF that a killed program left transmitting",
		Long: `Switch off the transmitter, amplifier and bias tee of every HackRF that no program has open.

A HackRF keeps its last mode when the program that drove it dies. cogmac starts a guard process that
runs this command by itself, so it is needed by hand only if the guard was killed too.

The exit status is 1 if a HackRF could not be reached, as when it is in use.`,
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
			if serial == "" {
				return idleAll(ctx, cmd.ErrOrStderr())
			}
			return idle(ctx, cmd.ErrOrStderr(), serial)
		},
	}
	cmd.Flags().StringVar(&serial, "serial", "", "only the HackRF whose serial number ends in these `DIGITS`")
	cmd.Flags().BoolVar(&guard, "guard", false, "first wait for standard input to close, and do nothing if anything is written to it")
	cmd.Flag("guard").Hidden = true
	return cmd
}

func idleAll(ctx context.Context, out io.Writer) error {
	attached, err := hackrf.List()
	if err == nil && len(attached) == 0 {
		fmt.Fprintln(out, "No HackRF is attached.")
	}
	for _, d := range attached {
		if d.Serial != "" {
			err = errors.Join(err, idle(ctx, out, d.Serial))
		} else if d.Err != nil { // otherwise listing it has made it idle
			err = errors.Join(err, fmt.Errorf("a HackRF was not made idle: %w", d.Err))
		}
	}
	return err
}

func idle(ctx context.Context, out io.Writer, serial string) error {
	whole, err := device.Idle(ctx, serial)
	if err != nil {
		return fmt.Errorf("HackRF %s was not made idle: %w", serial, err)
	}
	fmt.Fprintf(out, "HackRF %s is idle.\n", whole)
	return nil
}
