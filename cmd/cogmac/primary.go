package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/device"
	"github.com/cogmac/cogmac/internal/primary"
)

func newPrimaryCommand() *cobra.Command {
	var radioPath string
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "primary SCENARIO.toml --radio RADIO.toml",
		Short: "Send a scenario's primaries from a HackRF, as known traffic for a lab",
		Long: `Send a scenario's primaries from a HackRF, as known traffic for a lab. They do not listen first,
so use a cable or a shielded box.

RADIO.toml has the [radio] and [transmit] sections of a node file, whose safety rules apply.
Standard output gets a CSV row for each stretch in which a primary was really on the air.`,
		Example: "  cogmac primary scenario.toml --radio bench.toml --duration 10m > truth.csv",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return playPrimaries(cmd, args[0], radioPath, duration)
		},
	}
	cmd.Flags().StringVar(&radioPath, "radio", "", "the `FILE` that describes the radio and what it may send")
	addDurationFlag(cmd, &duration, "duration", "stop after this long (default: run until interrupted)")
	cobra.CheckErr(cmd.MarkFlagRequired("radio"))
	return cmd
}

func playPrimaries(cmd *cobra.Command, scenarioPath, radioPath string, duration time.Duration) (err error) {
	scenario, err := config.LoadScenario(scenarioPath, nil)
	if err != nil {
		return err
	}
	bands, err := primary.Bands(scenario)
	if err != nil {
		return err
	}
	emitter, err := config.LoadEmitter(radioPath, bands)
	if err != nil {
		return err
	}
	log := newLog(cmd)
	tx, err := device.Open(cmd.Context(), emitter.Radio, device.Options{Role: config.Transmitter, Transmit: &emitter.Transmit, Log: log})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, tx.Close()) }()

	totals, err := primary.Play(cmd.Context(), scenario, tx, primary.Options{
		Duration: duration, LongestBurst: emitter.Transmit.LongestBurst(), Truth: cmd.OutOrStdout(), Log: log,
	})
	if err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "Sent %v of the primaries' %v of busy time.\n", totals.Sent.Round(time.Millisecond), totals.Planned.Round(time.Millisecond))
	}
	return err
}
