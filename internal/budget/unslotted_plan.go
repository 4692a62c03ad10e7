package budget

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// noticeable is one part in which a cost is worth a word.
const noticeable = 50

// WriteUnslottedPlan writes for people what a sensing costs and, if there is a model for every
// channel, the best periods and the throughput to expect. It fails if a limit cannot be met. A
// node's level is config.LevelIQ.
func (b Budget) WriteUnslottedPlan(w io.Writer, level config.Level, models []traffic.Model) error {
	c, err := b.Unslotted(level, models)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "pause per sensing\t%v\n", rounded(c.Timing.Pause()))
	if c.Access == unslotted.SingleChannel {
		fmt.Fprintf(table, "search step\t%v\n", rounded(c.Timing.SearchStep()))
	}
	fmt.Fprintf(table, "shortest period\t%v\n", rounded(c.ShortestPeriod()))
	if len(models) == 0 || slices.Contains(models, nil) {
		fmt.Fprintln(table, "\nThe periods will follow from the traffic, once it is learned. Give every channel its traffic to see them here.")
		return table.Flush()
	}

	forecast, err := b.ForecastUnslotted(level, models)
	if err != nil {
		return errors.Join(table.Flush(), err)
	}
	plan := forecast.Plan
	fmt.Fprintf(table, "time spent sensing\t%.1f%%\n", 100*plan.Paused)
	fmt.Fprintf(table, "expected throughput\t%.4f\n\n", plan.Throughput)
	b.writePeriods(table, forecast.Config, plan)
	for _, why := range forecast.Unusable {
		fmt.Fprintf(table, "\nOne channel will go unused, as %v.\n", why)
	}
	if between := c.Timing.Turnaround + c.Timing.Verdict + c.Timing.ToSend; between > b.MaxTurn/noticeable {
		fmt.Fprintf(table, "\nA longer stretch than %v is split, at a cost of %v each time, which this throughput leaves out.\n",
			rounded(b.MaxTurn), rounded(between))
	}
	if b.settings.MAC.Learning != config.Informed {
		fmt.Fprintln(table, "\nThe transmitter is not told this traffic. It starts with shorter periods, and learns.")
	}
	if !c.Unguarded {
		fmt.Fprintln(table, "\nThe guard will adjust these periods to the overlap that it measures.")
	}
	return table.Flush()
}

func (b Budget) writePeriods(table io.Writer, c unslotted.Config, plan unslotted.Plan) {
	overlap := "interference"
	if c.Access == unslotted.SingleChannel {
		overlap = "collision"
	}
	fmt.Fprintf(table, "channel\tbusy\tT_F\tT_B\t%s\tlimit\n", overlap)
	for i, p := range plan.Channels {
		fmt.Fprintf(table, "%v\t%.4f\t%s\t%s\t%.4f\t%v\n",
			b.settings.Channels[i].Band.Center, c.Traffic[i].Utilisation(), period(p.Free), period(p.Busy), p.Overlap, c.Limits[i])
	}
}

func period(d time.Duration) string {
	if d == 0 {
		return "-"
	}
	return fmt.Sprintf("%.4fs", d.Seconds())
}

func rounded(d time.Duration) time.Duration { return d.Round(time.Microsecond) }
