package unslotted_test

import (
	"math"
	"testing"
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

func renewal(t testing.TB, name string, free, busy time.Duration) traffic.Renewal {
	t.Helper()
	freeLaw, err := traffic.NewLaw(name, free)
	if err != nil {
		t.Fatal(err)
	}
	busyLaw, err := traffic.NewLaw(name, busy)
	if err != nil {
		t.Fatal(err)
	}
	return traffic.Renewal{Free: freeLaw, Busy: busyLaw}
}

// functions returns P11, P01, and delta1 and delta0 as shares of t.
func functions(m *unslotted.Model, t time.Duration) [4]float64 {
	return [4]float64{m.P11(t), m.P01(t), m.Delta1(t).Seconds() / t.Seconds(), m.Delta0(t).Seconds() / t.Seconds()}
}

func TestNumericalSolutionMatchesTheClosedForm(t *testing.T) {
	for _, means := range [][2]float64{{5, 1}, {0.2, 3}, {600, 0.005}} {
		// A Weibull law of shape 1 is exponential, but takes the numerical path.
		weibull := renewal(t, "weibull", seconds(means[0]), seconds(means[1]))
		weibull.Free, _ = weibull.Free.WithShape(1)
		weibull.Busy, _ = weibull.Busy.WithShape(1)
		numerical, closed := unslotted.NewModel(weibull), unslotted.NewModel(exponential(means[0], means[1]))
		for at := time.Millisecond; at < time.Hour; at = at * 3 / 2 {
			got, want := functions(numerical, at), functions(closed, at)
			for i := range got {
				if math.Abs(got[i]-want[i]) > 2e-5 {
					t.Fatalf("means %v at %v: got %v, want %v", means, at, got, want)
				}
			}
		}
	}
}

func TestModelMatchesSimulationForEveryLaw(t *testing.T) {
	const histories, tolerance = 30_000, 0.015
	for _, name := range traffic.LawNames() {
		primary := renewal(t, name, 2*time.Second, time.Second)
		model := unslotted.NewModel(primary)
		times := []time.Duration{300 * time.Millisecond, 1200 * time.Millisecond, 3 * time.Second, 10 * time.Second}
		sums := make([][4]float64, len(times))
		var began [2]float64 // free, busy
		for seed := range uint64(histories) {
			tl, first := traffic.NewTimeline(primary, seed, 0), 0
			if tl.BusyAt(0) {
				first = 1
			}
			began[first]++
			for i, at := range times {
				if !tl.BusyAt(at) {
					sums[i][first]++
				}
				sums[i][2+first] += 1 - tl.BusyTotal(at).Seconds()/at.Seconds()
			}
		}
		for i, at := range times {
			for j, want := range functions(model, at) {
				if got := sums[i][j] / began[j%2]; math.Abs(got-want) > tolerance {
					t.Errorf("%s at %v: function %d is %.4f in simulation and %.4f in the model", name, at, j, got, want)
				}
			}
		}
	}
}
