//go:build system

package experiment

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"
)

// ensembleRuns returns the runs for a test of the paper's ensemble: few, or with COGMAC_LONG many.
func ensembleRuns(few, many int) string {
	if os.Getenv("COGMAC_LONG") != "" {
		few = many
	}
	return fmt.Sprint("runs=", few)
}

// runEnsemble runs the paper's ensemble with slots of a second.
func runEnsemble(t *testing.T, overrides ...string) Result {
	t.Helper()
	return runExample(t, "slotted", append(overrides, "mac.slot=1s")...)
}

func pointAt(t *testing.T, r Result, slot int) Point {
	t.Helper()
	i, found := slices.BinarySearchFunc(r.Curve, time.Duration(slot)*time.Second, func(p Point, at time.Duration) int { return cmp.Compare(p.At, at) })
	if !found {
		t.Fatalf("the curve has no point at slot %d", slot)
	}
	return r.Curve[i]
}

// The known answers come from an independent model of the paper's equations, on other draws. A
// whole column moves with the draws, so the short runs are many.
func TestSystemSlottedKnownAnswers(t *testing.T) {
	const memoryless = "grid.primary.p11=p01"
	for _, row := range []struct {
		policy, learning, more string
		want                   [3]float64 // over 100, 1,000 and 10,000 slots
	}{
		{"full", "informed", "", [3]float64{0.763, 0.764, 0.764}},
		{"full", "counting", "", [3]float64{0.721, 0.757, 0.763}},
		{"whittle", "informed", "", [3]float64{0.737, 0.737, 0.737}},
		{"greedy", "informed", "", [3]float64{0.731, 0.731, 0.731}},
		{"fixed", "informed", "", [3]float64{0.705, 0.706, 0.706}},
		{"whittle", "counting", "mac.learning_period=20", [3]float64{0.499, 0.690, 0.713}},
		{"whittle", "counting", "mac.learning_period=200", [3]float64{0.498, 0.499, 0.711}},
		{"fixed", "informed", memoryless, [3]float64{0.764, 0.765, 0.765}},
		{"full", "counting", memoryless, [3]float64{0.725, 0.759, 0.764}},
		{"ucb", "counting", memoryless, [3]float64{0.606, 0.694, 0.746}},
	} {
		common := []string{"mac.policy=" + row.policy, "mac.learning=" + row.learning, cmp.Or(row.more, "seed=1")}
		short := runEnsemble(t, append(common, "slots=1000", ensembleRuns(2000, 4000))...)
		long := runEnsemble(t, append(common, "slots=10000", ensembleRuns(500, 4000))...)
		got := [3]float64{pointAt(t, short, 100).Throughput, short.Throughput, long.Throughput}
		t.Logf("%s %s %s: %.3f, bound %.3f", row.policy, row.learning, row.more, got, short.Details[DetailBound])
		for i, want := range row.want {
			if math.Abs(got[i]-want) > 0.01 {
				t.Errorf("want %.3f", row.want)
			}
		}
		if row.more != memoryless && math.Abs(short.Details[DetailBound]-0.772) > 0.01 {
			t.Error("want a bound of 0.772")
		}
	}
}

func TestSystemPosteriorNearlyMatchesInformed(t *testing.T) {
	of := func(learning string) Result {
		return runEnsemble(t, ensembleRuns(400, 4000), "slots=20000", "redraw_at=10000", "mac.learning="+learning)
	}
	posterior, informed := of("posterior"), of("informed")
	for _, c := range []struct {
		from, to int
		want     float64
	}{{0, 1000, 0.95}, {0, 10_000, 0.99}, {12_000, 13_000, 0.95}} {
		mean := func(r Result) float64 {
			if c.from == 0 {
				return pointAt(t, r, c.to).Throughput
			}
			return Between(pointAt(t, r, c.from), pointAt(t, r, c.to))
		}
		share := mean(posterior) / mean(informed)
		t.Logf("slots %d to %d: %.2f%% of informed", c.from, c.to, 100*share)
		if share < c.want {
			t.Errorf("want %g%%", 100*c.want)
		}
	}
}

func TestSystemLostACKsCostLittle(t *testing.T) {
	for _, learning := range []string{"informed", "posterior"} {
		of := func(loss string) float64 {
			return runEnsemble(t, ensembleRuns(100, 1000), "mac.policy=full", "mac.learning="+learning, "faults.ack_loss="+loss).Throughput
		}
		kept := of("0.1") / of("0")
		t.Logf("%s: %.2f%% is kept with a tenth of the ACKs lost", learning, 100*kept)
		if kept < 0.97 {
			t.Error("want 97%")
		}
	}
}

func TestSystemSlottedLevelsAgree(t *testing.T) {
	for _, c := range []struct {
		policy string
		rate   float64
	}{{"full", 0.01}, {"whittle", 0.25}} {
		rates := func(falseAlarm, missed float64) []string {
			return []string{"mac.policy=" + c.policy, "mac.learning=informed", "slots=2000", ensembleRuns(1, 8),
				fmt.Sprint("sensing.p_fa=", falseAlarm), fmt.Sprint("sensing.p_md=", missed)}
		}
		iq := runExample(t, "slotted-iq", rates(c.rate, c.rate)...)
		state := runExample(t, "slotted-iq", append(rates(iq.FalseAlarm, iq.MissedDetection), "level=state")...)
		t.Logf("%s, rates of %g: IQ %.4f, state %.4f (%+.1f%%); P_FA %.4f, P_MD %.4f, collision %.4f", c.policy, c.rate,
			iq.Throughput, state.Throughput, 100*(iq.Throughput/state.Throughput-1), iq.FalseAlarm, iq.MissedDetection, iq.Collision)
		if math.Abs(iq.Throughput/state.Throughput-1) > 0.03 {
			t.Error("the levels differ by over 3%")
		}
		if max(iq.FalseAlarm, iq.MissedDetection) > c.rate {
			t.Error("sensing errs more than it was set to")
		}
		if unexplained, found := iq.Details[detailUnexplained]; !found || unexplained > 0 {
			t.Errorf("%g s of collisions follow no missed detection", unexplained)
		}
		if c.rate > 0.1 && iq.Collision == 0 {
			t.Error("there was no collision to explain")
		}
	}
}
