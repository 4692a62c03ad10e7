package paper

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/chart"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

var unslottedPart = part{trials: unslottedTrials, report: unslottedReport}

// The rates at which the channels of the paper's section 5.2 leave the free and the busy state.
var (
	freeRates = []float64{0.2, 0.17, 0.15, 0.13, 0.11}
	busyRates = []float64{1, 0.9, 0.8, 0.7, 0.6}
)

const (
	unslottedSensingTime = 10 * time.Millisecond
	unslottedRuns        = 100
	// The paper does not say how long a run is.
	unslottedLength = 2000 * time.Second
	// printedOpportunities is the paper's bound, the sum of 1 - u.
	printedOpportunities = 4.205
)

// printedPlan is a result of the paper's optimisation, in seconds.
type printedPlan struct {
	free, busy []float64 // a plan with one period has no busy
	throughput float64
}

// unslottedFigure is one of the paper's two figures, which differ in the limit.
type unslottedFigure struct {
	source, name string
	limit        float64
	two, one     printedPlan
}

var unslottedFigures = []unslottedFigure{
	{
		"Fig. 7", "fig7-strict-limit", 0.25,
		printedPlan{[]float64{0.6133, 0.6800, 0.7637, 0.8714, 1.0148}, []float64{0.3001, 0.3155, 0.3338, 0.3561, 0.3839}, 3.8068},
		printedPlan{[]float64{0.6345, 0.7032, 0.7908, 0.9034, 1.0533}, nil, 3.7531},
	},
	{
		"Fig. 8", "fig8-relaxed-limit", 0.75,
		printedPlan{[]float64{3.8847, 4.3127, 4.8462, 5.5318, 6.4457}, []float64{0.2793, 0.2950, 0.3135, 0.3359, 0.3637}, 4.1085},
		printedPlan{[]float64{1.0444, 1.1035, 1.1403, 1.1886, 1.2532}, nil, 3.7731},
	},
}

// The lines of each figure.
const (
	twoPeriods   = "Two periods"
	onePeriod    = "One period"
	blindPeriods = "Two periods, blind, guard on (ours)"
)

func (f unslottedFigure) trialName(line string) string {
	return fmt.Sprintf("%s, limit %v", line, f.limit)
}

func meanOf(rate float64) time.Duration { return time.Duration(math.Round(1e9 / rate)) }

func unslottedScenario() string {
	var text strings.Builder
	fmt.Fprintf(&text, `level = "state"
duration = "%v"
mac = { protocol = "unslotted-multi", learning = "informed", guard = false }
sensing = { p_fa = 0, p_md = 0, time = "%v" }
`, unslottedLength, unslottedSensingTime)
	for i := range freeRates {
		fmt.Fprintf(&text, "[[channel]]\nfrequency = \"%dMHz\"\nprimary = { law = \"exponential\", mean_free = \"%v\", mean_busy = \"%v\" }\n",
			915+i, meanOf(freeRates[i]), meanOf(busyRates[i]))
	}
	return text.String()
}

func unslottedTrials(quick bool) (trials []trial) {
	runs := unslottedRuns
	if quick {
		runs = 30
	}
	for _, f := range unslottedFigures {
		of := func(line string, more ...string) trial {
			return trial{f.trialName(line), unslottedScenario(), append(more, "runs="+strconv.Itoa(runs), fmt.Sprint("mac.interference_limit=", f.limit))}
		}
		trials = append(trials, of(twoPeriods), of(onePeriod, "mac.policy=one-period"), of(blindPeriods, "mac.learning=posterior", "mac.guard=true"))
	}
	return trials
}

func paperConfig(access unslotted.Access, limit float64) unslotted.Config {
	c := unslotted.Config{Access: access, Timing: unslotted.Timing{Sensing: unslottedSensingTime}}
	for i := range freeRates {
		c.Limits = append(c.Limits, limit)
		c.Traffic = append(c.Traffic, traffic.Renewal{Free: traffic.Exponential(meanOf(freeRates[i])), Busy: traffic.Exponential(meanOf(busyRates[i]))})
	}
	return c
}

func opportunities() (sum float64) {
	for _, primary := range paperConfig(unslotted.TwoPeriod, 1).Traffic {
		sum += 1 - primary.Utilisation()
	}
	return sum
}

func (f unslottedFigure) figure(r results) Figure {
	// Earlier means are mostly noise.
	const firstPlotted = 10 * time.Second
	c := chart.Chart{
		Title: fmt.Sprintf("%s: interference limited to %v u", f.source, f.limit), XLabel: "Time (s)", YLabel: "Mean throughput R, from time 0",
	}
	for _, name := range []string{twoPeriods, onePeriod, blindPeriods} {
		line := chart.Line{Label: name}
		for _, point := range r[f.trialName(name)].Curve {
			if point.At >= firstPlotted {
				line.X, line.Y = append(line.X, point.At.Seconds()), append(line.Y, point.Throughput)
			}
		}
		c.Lines = append(c.Lines, line)
	}
	c.Lines = append(c.Lines, chart.Line{
		Label: "All free time", X: []float64{firstPlotted.Seconds(), unslottedLength.Seconds()},
		Y: []float64{opportunities(), opportunities()}, Dashed: true,
	})
	return Figure{f.name, c}
}
