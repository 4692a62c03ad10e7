package calibrate

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/cogmac/cogmac/radio"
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
}

// Channel is the floor of one channel, and the lowest SNR that can be protected above it.
type Channel struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
	Floor     radio.DB `json:"floor_dbfs"`
	Protected radio.DB `json:"protected_snr_db"`

	busy float64
}

// cures names the key of a node file that allows more time for each step.
var cures = map[string]string{
	stepDelivery: "radio.slack", stepRetune: "radio.retune", stepToTransmit: "radio.turnaround", stepToReceive: "radio.turnaround",
}

// WriteText prints the report for people.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Stored the floor of %s at %v and a gain of %v in %s.\n\n", strings.TrimSpace(r.Driver+" "+r.Serial), r.SampleRate, r.Gain, r.Path)
	fmt.Fprintln(table, "channel\tfloor dBFS\tprotects dB")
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
		// A time is rounded to a sample at each end.
		verdict := "ok"
		if l.Longest > l.Declared+2/float64(r.SampleRate) {
			verdict = "slower than declared: raise " + cures[l.Step]
		}
		fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%.2f\t%s\n", l.Step, 1e3*l.Median, 1e3*l.Longest, 1e3*l.Declared, verdict)
	}
	return table.Flush()
}
