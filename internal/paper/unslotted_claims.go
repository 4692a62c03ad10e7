package paper

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// How near our numbers must be to bear the paper's out.
const (
	printedPrecision   = 0.00005
	optimumTolerance   = 0.0003
	simulatedTolerance = 0.01 // as a share
)

// comparison is one of the paper's plans beside ours.
type comparison struct {
	source, name string
	printed      printedPlan
	// evaluated is our model of the printed periods.
	evaluated, optimum unslotted.Plan
	simulated          experiment.Result
}

func (f unslottedFigure) compare(r results, line string) (comparison, error) {
	c := comparison{source: f.source, name: f.trialName(line), printed: f.two, simulated: r[f.trialName(line)]}
	access := unslotted.TwoPeriod
	if line == onePeriod {
		access, c.printed = unslotted.OnePeriod, f.one
		c.printed.busy = c.printed.free
	}
	var periods []unslotted.Periods
	for i, free := range c.printed.free {
		periods = append(periods, unslotted.Periods{Free: time.Duration(free * 1e9), Busy: time.Duration(c.printed.busy[i] * 1e9)})
	}
	var errs [2]error
	c.evaluated, errs[0] = unslotted.Evaluate(paperConfig(access, f.limit), periods)
	c.optimum, errs[1] = unslotted.Optimise(paperConfig(access, f.limit))
	return c, errors.Join(errs[:]...)
}

func (c comparison) claim() Claim {
	want := c.printed.throughput
	return Claim{
		Source: c.source, Paper: fmt.Sprintf("%s: R = %.4f", c.name, want),
		Ours: fmt.Sprintf("%.4f; optimum %.4f; simulated %.3f", c.evaluated.Throughput, c.optimum.Throughput, c.simulated.Throughput),
		Holds: math.Abs(c.evaluated.Throughput-want) <= printedPrecision && math.Abs(c.optimum.Throughput-want) <= optimumTolerance &&
			math.Abs(c.simulated.Throughput/want-1) <= simulatedTolerance,
	}
}

func (c comparison) periodRows() (rows [][]string) {
	for i, ours := range c.optimum.Channels {
		rows = append(rows, []string{
			c.name, fmt.Sprint(i + 1), decimals(c.printed.free[i]), decimals(ours.Free.Seconds()), decimals(c.printed.busy[i]), decimals(ours.Busy.Seconds()),
		})
	}
	return rows
}

func decimals(x float64) string { return fmt.Sprintf("%.4f", x) }

// simulatedCells returns a result's throughput, and the interference on its worst channel.
func simulatedCells(r experiment.Result) []string {
	var worst float64
	for _, channel := range r.Channels {
		worst = max(worst, channel.Interference)
	}
	return []string{decimals(r.Throughput), decimals(worst)}
}

func unslottedReport(r results) (Report, error) {
	throughput := Table{
		Name:  "unslotted-throughput",
		Title: fmt.Sprintf("Un-slotted: R, simulated over %d runs of %.0f s", r[unslottedFigures[0].trialName(twoPeriods)].Runs, unslottedLength.Seconds()),
		Rows:  [][]string{{"policy", "paper", "its periods", "our optimum", "simulated", "most interference"}},
	}
	periods := Table{
		Name: "unslotted-periods", Title: "Un-slotted: the best periods, in seconds",
		Rows: [][]string{{"policy", "channel", "paper's T_F", "our T_F", "paper's T_B", "our T_B"}},
	}
	report := Report{Claims: []Claim{{
		Source: "Sec. 5.2", Paper: fmt.Sprint("The channels are free for ", printedOpportunities, " in all"),
		Ours: decimals(opportunities()), Holds: math.Abs(opportunities()-printedOpportunities) < 0.001,
	}}}
	var gains []float64
	for _, f := range unslottedFigures {
		for _, line := range []string{twoPeriods, onePeriod} {
			c, err := f.compare(r, line)
			if err != nil {
				return Report{}, err
			}
			report.Claims, periods.Rows = append(report.Claims, c.claim()), append(periods.Rows, c.periodRows()...)
			row := []string{c.name, decimals(c.printed.throughput), decimals(c.evaluated.Throughput), decimals(c.optimum.Throughput)}
			throughput.Rows = append(throughput.Rows, append(row, simulatedCells(c.simulated)...))
		}
		blind := f.trialName(blindPeriods)
		throughput.Rows = append(throughput.Rows, append([]string{blind, "", "", ""}, simulatedCells(r[blind])...))

		two, one := r[f.trialName(twoPeriods)].Throughput, r[f.trialName(onePeriod)].Throughput
		report.Claims, gains = append(report.Claims, beats(f.source, "Two periods beat one", two, one)), append(gains, two/one-1)
		report.Figures = append(report.Figures, f.figure(r))
	}
	report.Claims = append(report.Claims, Claim{
		Source: "Sec. 5.2", Paper: "A stricter limit reduces that advantage",
		Ours: fmt.Sprintf("%.1f%% at 0.25, %.1f%% at 0.75", 100*gains[0], 100*gains[1]), Holds: gains[0] < gains[1],
	})
	report.Tables = []Table{throughput, periods}
	return report, nil
}
