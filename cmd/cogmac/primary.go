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

type primaryFlags struct {
	radio     string
	overrides []string
	duration  time.Duration
}

func newPrimaryCommand() *cobra.Command {
	var f primaryFlags
	cmd := &cobra.Command{
		Use:   "primary SCENARIO.toml --radio RADIO.toml",
		Short: "Send a scenario's primaries from a HackRF, as known traffic for a lab",
		Long: `Send a scenario's primaries from a HackRF, as known traffic for a lab. They do not listen first,
so use a cable or a shielded box.

RADIO.toml has the [radio] and [transmit] sections of a node file, whose safety rules apply.
Standard output gets a CSV row for each stretch in which a primary was really on the air.`,
		Example: "  cogmac primary scenario.toml --radio bench.toml --set mac.slot=200ms --duration 10m > truth.csv",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVar(&f.radio, "radio", "", "the `FILE` that describes the radio and what it may send")
	addDurationFlag(cmd, &f.duration, "duration", "stop after this long, rather than at Ctrl-C")
	addSetFlag(cmd, &f.overrides)
	cobra.CheckErr(cmd.MarkFlagRequired("radio"))
	return cmd
}

func (f *primaryFlags) run(cmd *cobra.Command, path string) (err error) {
	scenario, err := config.LoadScenario(path, f.overrides)
	if err != nil {
		return err
	}
	bands, err := primary.Bands(scenario)
	if err != nil {
		return err
	}
	emitter, err := config.LoadEmitter(f.radio, bands)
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
		Duration: f.duration, LongestBurst: emitter.Transmit.LongestBurst(), Truth: cmd.OutOrStdout(), Log: log,
	})
	if err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "Sent %v of the primaries' %v of busy time.\n", totals.Sent.Round(time.Millisecond), totals.Planned.Round(time.Millisecond))
	}
	return err
}
