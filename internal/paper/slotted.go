package paper

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cogmac/cogmac/internal/chart"
	"github.com/cogmac/cogmac/internal/experiment"
)

var slottedPart = part{trials: slottedTrials, report: slottedReport}

// slottedScenario has the settings of the paper's section 5.1. A slot lasts a second, so that
// times are slot numbers.
const slottedScenario = `
level = "state"
mac = { slot = "1s", discount = 0.9999 }
sensing = { p_fa = 0, p_md = 0 }
grid = { start = "915MHz", count = 5, primary = { p01 = [0.1, 0.9], p11 = [0.1, 0.9] } }
`

// The paper's lengths of a block, T, and its number of runs.
const (
	shortBlock, longBlock = 10_000, 100_000
	slottedRuns           = 1000
)

// The slotted trials. Their names label the lines of the figures.
const (
	fullInformed     = "L = N, informed"
	fullCounting     = "L = N, counting"
	fullPosterior    = "L = N, posterior (ours)"
	whittleInformed  = "Whittle, L = 1, informed"
	greedyInformed   = "Greedy, L = 1, informed"
	fixedInformed    = "Best fixed channel"
	whittleShortLP   = "Whittle, L = 1, counting, LP 20"
	whittleLongLP    = "Whittle, L = 1, counting, LP 200"
	whittlePosterior = "Whittle, L = 1, posterior (ours)"
	iidGenie         = "p01 = p11: best fixed channel"
	iidKnown         = "p01 = p11: L = N, told that they are equal"
	iidCounting      = "p01 = p11: L = N, counting"
	iidUCB           = "p01 = p11: UCB, L = 1"
)

func slottedTrials(quick bool) []trial {
	runs := slottedRuns
	if quick {
		runs = 25
	}
	of := func(name string, slots int, policy, learning string, more ...string) trial {
		return trial{name, slottedScenario, append(more,
			"runs="+strconv.Itoa(runs), "slots="+strconv.Itoa(slots), "mac.policy="+policy, "mac.learning="+learning)}
	}
	const memoryless = "channel.primary.p11=p01"
	return []trial{
		of(fullInformed, shortBlock, "full", "informed"),
		of(fullCounting, shortBlock, "full", "counting"),
		of(fullPosterior, shortBlock, "full", "posterior"),
		of(whittleInformed, longBlock, "whittle", "informed"),
		of(greedyInformed, shortBlock, "greedy", "informed"),
		of(fixedInformed, shortBlock, "fixed", "informed"),
		of(whittleShortLP, longBlock, "whittle", "counting", "mac.learning_period=20"),
		of(whittleLongLP, longBlock, "whittle", "counting", "mac.learning_period=200"),
		of(whittlePosterior, longBlock, "whittle", "posterior"),
		of(iidGenie, shortBlock, "fixed", "informed", memoryless),
		of(iidKnown, shortBlock, "iid", "counting", memoryless),
		of(iidCounting, shortBlock, "full", "counting", memoryless),
		of(iidUCB, shortBlock, "ucb", "counting", memoryless),
	}
}

func slottedReport(r results) (Report, error) {
	s := slottedResults{r}
	return Report{Figures: s.figures(), Tables: []Table{s.table()}, Claims: s.claims()}, nil
}

type slottedResults struct{ results }

const boundLabel = "Bound from delayed states"

func (s slottedResults) bound() float64 {
	return s.results[fullInformed].Details[experiment.DetailBound]
}

// point returns a trial's mean throughput from slot 1 to a power of ten, if it ran that long.
func (s slottedResults) point(name string, slots int) (experiment.Point, bool) {
	curve := s.results[name].Curve
	i := slices.IndexFunc(curve, func(p experiment.Point) bool { return p.At.Seconds() == float64(slots) })
	if i < 0 {
		return experiment.Point{Throughput: math.NaN()}, false
	}
	return curve[i], true
}

func (s slottedResults) at(name string, slots int) float64 {
	point, _ := s.point(name, slots)
	return point.Throughput
}

// between returns a trial's mean throughput between two powers of ten.
func (s slottedResults) between(name string, from, to int) float64 {
	start, _ := s.point(name, from)
	end, _ := s.point(name, to)
	return experiment.Between(start, end)
}

// firstPlotted leaves out the first slots, whose means are mostly noise.
const firstPlotted = 10

func (s slottedResults) figures() []Figure {
	informed := s.chart("Fig. 3: policies that know the chains", shortBlock, fullInformed, whittleInformed, greedyInformed, fixedInformed)
	informed.Lines = append(informed.Lines, chart.Line{
		Label: boundLabel, X: []float64{firstPlotted, shortBlock}, Y: []float64{s.bound(), s.bound()}, Dashed: true,
	})
	return []Figure{
		{"fig3-informed", informed},
		{"fig4-full-sensing", s.chart("Fig. 4: learning with every channel sensed", shortBlock, fullInformed, fullCounting, fullPosterior)},
		{"fig5-memoryless", s.chart("Fig. 5: channels with no memory", shortBlock, iidGenie, iidKnown, iidCounting, iidUCB)},
		{"fig6-learning-period", s.chart("Fig. 6: learning with one channel sensed", longBlock,
			whittleInformed, whittleShortLP, whittleLongLP, whittlePosterior)},
	}
}

func (s slottedResults) chart(title string, slots float64, names ...string) chart.Chart {
	c := chart.Chart{Title: title, XLabel: "Slots", YLabel: "Mean throughput per slot, from slot 1", LogX: true}
	for _, name := range names {
		line := chart.Line{Label: name}
		for _, point := range s.results[name].Curve {
			if slot := point.At.Seconds(); slot >= firstPlotted && slot <= slots {
				line.X, line.Y = append(line.X, slot), append(line.Y, point.Throughput)
			}
		}
		c.Lines = append(c.Lines, line)
	}
	return c
}

func (s slottedResults) table() Table {
	lengths := []int{100, 1000, shortBlock, longBlock}
	header, bound := []string{"policy"}, []string{boundLabel}
	for _, slots := range lengths {
		header, bound = append(header, fmt.Sprintf("%d slots", slots)), append(bound, fmt.Sprintf("%.3f", s.bound()))
	}
	rows := [][]string{header, bound}
	for _, t := range slottedTrials(false) {
		row := []string{t.name}
		for _, slots := range lengths {
			cell := ""
			if point, reached := s.point(t.name, slots); reached {
				cell = fmt.Sprintf("%.3f", point.Throughput)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	title := fmt.Sprintf("Slotted: mean throughput from slot 1, over %d runs", s.results[fullInformed].Runs)
	return Table{Name: "slotted-throughput", Title: title, Rows: rows}
}
