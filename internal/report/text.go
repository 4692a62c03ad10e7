package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// WriteText writes the report for a person to read.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	health := string(r.Phase)
	if !r.Healthy {
		health += fmt.Sprintf(", NOT HEALTHY: %q", r.Problem)
	}
	fmt.Fprintf(&b, "%q: %s, %s, up %v\n", r.Name, r.Role, health, seconds(r.Uptime).Round(time.Second))
	fmt.Fprintf(&b, "MAC    %s; throughput %.3f; verdict on the primaries: %s\n",
		strings.Join(strings.Fields(fmt.Sprint(r.Protocol, " ", r.Policy, " ", r.Learning)), ", "), r.Throughput, r.Verdict)
	fmt.Fprintf(&b, "Radio  %s at %v; %d bursts, %d late, %d refused; %d slots missed; lost %d times\n",
		r.Radio.Driver, r.Radio.SampleRate, r.Bursts, r.LateBursts, r.RefusedBursts, r.MissedSlots, r.Radio.Losses)
	if l := r.Link; l != nil {
		fmt.Fprintf(&b, "Link   %d bytes sent, %d of them again; %d bytes delivered here; %d queued\n", l.SentBytes, l.ResentBytes, l.DeliveredBytes, l.QueuedBytes)
		writeByReason(&b, "packets dropped", l.DroppedPackets)
		writeByReason(&b, "frames rejected", l.RejectedFrames)
		if l.Advice != "" {
			fmt.Fprintf(&b, "       NO LINK: %q\n", l.Advice)
		}
	}
	b.WriteString("\n" + r.ChannelTable())
	_, err := io.WriteString(w, b.String())
	return err
}

// writeByReason writes a line of the counts that are not zero, if there are any.
func writeByReason(w io.Writer, what string, counts map[string]uint64) {
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		if counts[reason] > 0 {
			parts = append(parts, fmt.Sprint(counts[reason], " ", reason))
		}
	}
	if parts != nil {
		fmt.Fprintf(w, "       %s: %s\n", what, strings.Join(parts, ", "))
	}
}

// ChannelTable returns a heading and a line for each channel.
func (r *Report) ChannelTable() string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "channel\tstate\tbelief\ttraffic\toverlap\tairtime\trate")
	for _, c := range r.Channels {
		state, belief, rate := "-", "-", "-"
		if s := c.Sensing; s != nil {
			state = s.State
			if s.Belief != nil {
				belief = fmt.Sprintf("%.2f", *s.Belief)
			}
		}
		if c.Link != nil {
			rate = c.Link.Rate
		}
		fmt.Fprintf(table, "%v\t%-7s\t%s\t%s\t%s\t%.1f%%\t%s\n",
			radio.Band{Center: c.Frequency, Width: c.Bandwidth}, state, belief, c.traffic(), c.overlap(), 100*c.Airtime/max(r.Uptime, 1e-9), rate)
	}
	table.Flush()
	return b.String()
}

func (c Channel) traffic() string {
	switch {
	case c.Slotted != nil:
		return fmt.Sprintf("p01 %.2f, p11 %.2f", c.Slotted.P01, c.Slotted.P11)
	case c.Unslotted != nil:
		return fmt.Sprintf("free %.3gs, busy %.3gs", c.Unslotted.MeanFree, c.Unslotted.MeanBusy)
	}
	return "-"
}

func (c Channel) overlap() string {
	switch u := c.Unslotted; {
	case u != nil:
		return fmt.Sprintf("%.3f (%.3f to %.3f) of %.3g", u.Overlap, u.OverlapLow, u.OverlapHigh, u.Limit)
	case c.Truth != nil:
		return fmt.Sprintf("%.4f", c.Truth.Interference)
	}
	return "-"
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
