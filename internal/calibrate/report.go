package calibrate

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// Report is what `cogmac calibrate` prints.
type Report struct {
	Path       string    `json:"calibration"`
	Driver     string    `json:"driver"`
	Serial     string    `json:"serial"`
	SampleRate radio.Hz  `json:"sample_rate_hz"`
	Gain       radio.DB  `json:"gain_db"`
	Channels   []Channel `json:"channels"`
	Latencies  []Latency `json:"latencies"`

	// unnamed means that the node file names no calibration, so this one would go unused.
	unnamed bool
}

// Channel is the floor of one channel, and the lowest SNR that can be protected above it.
type Channel struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
	Floor     radio.DB `json:"floor_dbfs"`
	Protected radio.DB `json:"protected_snr_db"`
}

// describe fills in the radio, and each channel as a node with these settings would first see it.
func (r *Report) describe(ctx context.Context, rx radio.Receiver, bands []radio.Band, settings sensing.Config) error {
	sensor, err := sensing.NewSensor(rx, bands, settings)
	if err != nil {
		return err
	}
	readings, err := sensor.Peek(ctx, indices(len(bands)), rx.Now())
	if err != nil {
		return err
	}
	rounded := func(level radio.DB) radio.DB { return radio.DB(math.Round(100*float64(level)) / 100) }
	for i, band := range bands {
		r.Channels = append(r.Channels, Channel{band.Center, band.Width, rounded(readings[i].Floor), rounded(readings[i].Protected)})
	}
	info := rx.Info()
	r.Driver, r.Serial, r.Gain, r.SampleRate = info.Driver, info.Serial, info.Gain, info.SampleRate
	return nil
}

// cures names the key of a node file that allows more time for each step.
var cures = map[string]string{
	stepDelivery: "radio.slack", stepRetune: "radio.retune", stepToTransmit: "radio.turnaround", stepToReceive: "radio.turnaround",
}

// WriteText prints the report for people.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Stored the floor of %s at %v and a gain of %v in %s.\n", strings.TrimSpace(r.Driver+" "+r.Serial), r.SampleRate, r.Gain, r.Path)
	if r.unnamed {
		fmt.Fprintln(table, "To use it, name it as calibration under [sensing] in the node file.")
	}
	fmt.Fprintln(table, "\nchannel\tfloor dBFS\tprotects dB")
	for _, c := range r.Channels {
		fmt.Fprintf(table, "%v\t%.1f\t%.1f\n", radio.Band{Center: c.Frequency, Width: c.Bandwidth}, c.Floor, c.Protected)
	}
	if len(r.Latencies) > 0 {
		fmt.Fprintln(table, "\nstep\tmedian ms\tlongest ms\tdeclared ms\tverdict")
	}
	for _, l := range r.Latencies {
		if l.Trials == 0 {
			fmt.Fprintf(table, "%s\t-\t-\t%.2f\tnot measured: %s\n", l.Step, 1e3*l.Declared, l.Skipped)
			continue
		}
		verdict := "ok"
		if l.Slow {
			verdict = "slower than declared: raise " + cures[l.Step]
		}
		fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%.2f\t%s\n", l.Step, 1e3**l.Median, 1e3**l.Longest, 1e3*l.Declared, verdict)
	}
	return table.Flush()
}
