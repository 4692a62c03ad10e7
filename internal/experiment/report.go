package experiment

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/cogmac/cogmac/internal/chart"
	"github.com/cogmac/cogmac/internal/config"
)

// Title names the MAC that was run.
func (r *Result) Title() string {
	words := []string{string(r.Protocol), r.Policy, string(r.Learning)}
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "" }), ", ")
}

// WriteText writes a result for people to read.
func (r *Result) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	runs := "1 run"
	if r.Runs != 1 {
		runs = fmt.Sprintf("%d runs", r.Runs)
	}
	length := time.Duration(r.Duration * float64(time.Second)).Round(time.Millisecond)
	fmt.Fprintf(table, "%s: %s of %v at %s level, seed %d\n\n", r.Title(), runs, length, r.Level, r.Seed)

	for _, score := range scoreColumns {
		if score.name == "delivered_bytes" && r.Level == config.LevelState {
			continue
		}
		fmt.Fprintf(table, "%s\t%.*f", score.name, score.decimals, score.of(&r.Scores))
		if r.CI95 != nil {
			fmt.Fprintf(table, " ± %.*f", score.decimals, score.of(r.CI95))
		}
		fmt.Fprintln(table)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Details)) {
		fmt.Fprintf(table, "%s\t%s\n", name, brief(r.Details[name]))
	}
	fmt.Fprintln(table)
	r.writeChannels(table)
	if r.CI95 != nil {
		fmt.Fprintln(table, "\nFigures are means over the runs, ± the half-width of a 95% confidence interval.")
	}
	return table.Flush()
}

func (r *Result) writeChannels(table io.Writer) {
	learned := figureNames(r.Channels, func(c ChannelResult) Figures { return c.Learned })
	fmt.Fprintln(table, strings.Join(append([]string{"channel", "width", "busy", "airtime", "interference"}, learned...), "\t"))
	for _, c := range r.Channels {
		fmt.Fprintf(table, "%v\t%v\t%.4f\t%.4f\t%.4f", c.Frequency, c.Bandwidth, c.Busy, c.Airtime, c.Interference)
		if c.InterferenceCI95 != nil {
			fmt.Fprintf(table, " ± %.4f", *c.InterferenceCI95)
		}
		for _, name := range learned {
			fmt.Fprint(table, "\t", cmp.Or(c.Learned.format(name, brief), "-"))
		}
		fmt.Fprintln(table)
	}
}

// scoreColumns lists the scores by their JSON names.
var scoreColumns = []struct {
	name     string
	decimals int
	of       func(*Scores) float64
}{
	{"throughput", 4, func(s *Scores) float64 { return s.Throughput }},
	{"delivered_bytes", 0, func(s *Scores) float64 { return s.DeliveredBytes }},
	{"collision", 4, func(s *Scores) float64 { return s.Collision }},
	{"p_fa", 4, func(s *Scores) float64 { return s.FalseAlarm }},
	{"p_md", 4, func(s *Scores) float64 { return s.MissedDetection }},
}

// figureNames returns, in order, each name that any of the items has a figure for.
func figureNames[T any](items []T, figures func(T) Figures) []string {
	all := Figures{}
	for _, item := range items {
		maps.Copy(all, figures(item))
	}
	return slices.Sorted(maps.Keys(all))
}

// format returns "" for a figure that is not there.
func (f Figures) format(name string, format func(float64) string) string {
	if x, found := f[name]; found {
		return format(x)
	}
	return ""
}

// brief gives four significant digits, and a large number in full.
func brief(x float64) string {
	if x >= 1000 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}

// ThroughputChart draws throughput against time, one line for each case. Each point is the mean
// over a hundredth of the run, so a change in the traffic shows.
func ThroughputChart(cases []Case) chart.Chart {
	c := chart.Chart{Title: "Throughput against time", XLabel: "Virtual time (s)", YLabel: "Throughput"}
	for _, one := range cases {
		line := chart.Line{Label: cmp.Or(one.label(), one.Title())}
		var from Point
		for i, to := range one.Curve {
			if last := len(one.Curve) - 1; i == last || to.At-from.At >= one.Curve[last].At/evenPoints*9/10 {
				line.X, line.Y = append(line.X, (from.At+to.At).Seconds()/2), append(line.Y, Between(from, to))
				from = to
			}
		}
		c.Lines = append(c.Lines, line)
	}
	if len(cases) == 1 {
		c.Lines = append(c.Lines, cases[0].referenceLines()...)
	}
	return c
}

func (r *Result) referenceLines() (lines []chart.Line) {
	for _, reference := range [][2]string{{DetailBound, "Bound from delayed states"}, {DetailBestFixed, "Best fixed channel"}} {
		if y, found := r.Details[reference[0]]; found {
			lines = append(lines, chart.Line{Label: reference[1], X: []float64{0, r.Duration}, Y: []float64{y, y}, Dashed: true})
		}
	}
	return lines
}
