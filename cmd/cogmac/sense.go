package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/sense"
	"github.com/cogmac/cogmac/internal/units"
)

func newSenseCommand() *cobra.Command {
	options := sense.Options{Outputs: sense.Outputs{Interval: time.Second}}
	cmd := &cobra.Command{
		Use:   "sense SOURCE",
		Short: "Say which channels are busy in a recording or on a radio",
		Long: `Say which channels are busy in a recording or on a radio.

SOURCE is a recording (SigMF, IQ WAV or raw samples), - for standard input, or a node file
ending in .toml, whose radio, channels and [sensing] section are used.

Standard output gets a CSV row for each channel in each window, and standard error a summary.
The noise floor is found blind unless --noise names a quiet stretch.`,
		Example: `  cogmac sense g001_433.92M_250k.cu8 --waterfall band.png > states.csv
  cogmac sense capture.sigmf-meta --channel 915.1MHz:200kHz --channel 915.3MHz:200kHz --noise 0s:200ms
  rtl_sdr -f 868.3M -s 1M -g 30 - | cogmac sense - --format cu8 --rate 1M --center 868.3M
  cogmac sense node.toml --duration 10min --scenario band.toml > /dev/null`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options.Source = args[0]
			switch given := cmd.Flags().Changed; {
			case given("rate") && options.File.SampleRate == 0:
				return badinput.Mark(errors.New("--rate must be above zero"))
			case given("interval") && options.Outputs.RTLPower == "":
				return badinput.Mark(errors.New("--interval is for --rtl-power: give that too, or set the time of a verdict with --window"))
			}
			return sense.Run(cmd.Context(), options, sense.Streams{In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr()})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(units.ListFlag(&options.Channels, units.ParseBand, "FREQ:WIDTH"), "channel", "a channel to judge (repeatable; default 8 that share the recording's band)")
	flags.Var(units.Flag(&options.Noise, units.ParseSpan, "FROM:TO"), "noise", "a stretch of the recording that holds only noise")
	addDurationFlag(cmd, &options.Window, "window", "how long each verdict listens for (default T_s)")
	addDurationFlag(cmd, &options.Duration, "duration", "stop after this long")

	flags.StringVar(&options.File.Format, "format", "", "the sample `TYPE`: cu8, cs8, cs16, cf32 or a SigMF datatype")
	flags.Var(units.Flag(&options.File.SampleRate, units.ParseHz, "RATE"), "rate", "the sample rate")
	flags.Var(units.Flag(&options.File.Center, optional(units.ParseHz), "FREQ"), "center", "the centre frequency")
	flags.BoolVar(&options.File.AllowTruncated, "allow-truncated", false, "read a recording that ends before it should")

	flags.Var(units.Flag(&options.FalseAlarm, optional(units.ParseShare), "P"), "p-fa", "the rate of false alarms to keep under (default 0.01)")
	flags.Var(units.Flag(&options.MissedDetection, optional(units.ParseShare), "P"), "p-md", "the rate of missed detections to keep under (default 0.01)")
	flags.Var(units.Flag(&options.SNR, optional(units.ParseDB), "DB"), "snr", "the weakest primary to find, in its channel (default -5dB)")
	flags.Var(units.Flag(&options.GainHold, optional(units.ParseDuration), "DURATION"), "gain-hold",
		"take a rise of the whole band that lasts this long for a change of gain; 0 is never (default 500ms, or 0 on a radio)")
	flags.Var(units.Flag(&options.Overlap, optional(units.ParseBool), "on|off"), "overlap",
		"overlap the FFT frames, which is more sensitive and half as fast (default on, but off with --window on a file over 256 MiB)")

	flags.StringVar(&options.Outputs.Summary, "summary", "", "write each channel's occupancy and traffic to a JSON `FILE`")
	flags.StringVar(&options.Outputs.Scenario, "scenario", "", "write that traffic to a scenario `FILE` for cogmac sim")
	flags.StringVar(&options.Outputs.Waterfall, "waterfall", "", "draw the spectrum and the verdicts in a PNG `FILE`")
	flags.StringVar(&options.Outputs.Annotations, "annotations", "", "write the busy stretches to a .sigmf-meta `FILE`")
	flags.StringVar(&options.Outputs.RTLPower, "rtl-power", "", "write the spectrum to a CSV `FILE` as rtl_power does")
	addDurationFlag(cmd, &options.Outputs.Interval, "interval", "the time that each row of --rtl-power averages")
	return cmd
}
