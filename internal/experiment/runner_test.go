package experiment

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/world"
)

// example loads a scenario from the examples folder.
func example(t *testing.T, name string, overrides ...string) *config.Scenario {
	t.Helper()
	s, err := config.LoadScenario("../../examples/"+name+".toml", overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// runExample runs a scenario from the examples folder.
func runExample(t *testing.T, name string, overrides ...string) Result {
	t.Helper()
	result, err := Runner{}.Run(t.Context(), example(t, name, overrides...))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestResultDoesNotDependOnTheWorkers(t *testing.T) {
	s := example(t, "slotted-change", "runs=70", "slots=300", "redraw_at=100")
	var first Result
	for _, workers := range []int{1, 2, 7, 200} {
		var mu sync.Mutex
		done := 0.0
		progress := func(runs float64) {
			mu.Lock()
			defer mu.Unlock()
			done += runs
		}
		result, err := Runner{Workers: workers, Progress: progress}.Run(t.Context(), s)
		if workers == 1 {
			first = result
		}
		if err != nil || result.Runs != 70 || !reflect.DeepEqual(result, first) {
			t.Errorf("%d workers gave %+v, %v; one gave %+v", workers, result.Scores, err, first.Scores)
		}
		if math.Abs(done-70) > 1e-6 {
			t.Errorf("%d workers reported %g runs done", workers, done)
		}
	}
}

func TestAFailedRunStopsTheRest(t *testing.T) {
	broken := errors.New("broken")
	_, err := Runner{Workers: 3}.average(t.Context(), example(t, "slotted", "runs=1000000"),
		func(ctx context.Context, _ *config.Scenario, run int) (Outcome, error) {
			if run == 2 {
				return Outcome{}, broken
			}
			<-ctx.Done()
			return Outcome{}, ctx.Err()
		})
	if !errors.Is(err, broken) || err.Error() != "run 3: broken" {
		t.Errorf("got %v", err)
	}
}

func TestAnInterruptedRunGivesNoResult(t *testing.T) {
	for _, name := range []string{"slotted", "slotted-iq"} {
		ctx, stop := context.WithCancel(t.Context())
		_, err := Runner{Progress: func(float64) { stop() }}.Run(ctx, example(t, name, "slots=2000000000"))
		if stop(); !errors.Is(err, errStopped) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSummaryHasStudentsInterval(t *testing.T) {
	throughputs := []float64{0.5, 0.7, 0.6, 0.9}
	var outcomes []Outcome
	for _, x := range throughputs {
		outcomes = append(outcomes, Outcome{Throughput: x})
	}
	s := example(t, "slotted")
	got := Summarise(s, outcomes...)
	const t3 = 3.182446 // from tables: 97.5% at 3 degrees of freedom
	if want := t3 * stat.StdDev(throughputs, nil) / 2; math.Abs(got.Throughput-0.675) > 1e-12 || math.Abs(got.CI95.Throughput-want) > 1e-6 {
		t.Errorf("got %g ± %g, want 0.675 ± %g", got.Throughput, got.CI95.Throughput, want)
	}
	if one := Summarise(s, outcomes[0]); one.CI95 != nil || one.Channels[0].InterferenceCI95 != nil {
		t.Error("one run has a confidence interval")
	}
}

func TestSharesAreAveragedWhereTheyAreDefined(t *testing.T) {
	hit := Outcome{
		Score:   hwsim.Score{Elapsed: 100, Channels: []hwsim.ChannelScore{{Busy: 40, Airtime: 20, Overlap: 10}}},
		Sensing: world.Sensings{Free: 10, FalseAlarms: 1, Busy: 5, MissedDetections: 1},
		Details: Figures{"x": 3},
	}
	idle := Outcome{Score: hwsim.Score{Elapsed: 100, Channels: make([]hwsim.ChannelScore, 1)}, Details: Figures{"x": math.NaN()}}
	got := Summarise(example(t, "slotted"), hit, idle)
	if c := got.Channels[0]; got.Scores != (Scores{Collision: 0.5, FalseAlarm: 0.1, MissedDetection: 0.2}) ||
		c.Interference != 0.25 || c.Busy != 0.2 || got.Details["x"] != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestCurveInterpolatesAndHoldsEachPowerOfTen(t *testing.T) {
	r := newCurveRecorder(t.Context(), 4321*time.Second, time.Second)
	r.Note(1000*time.Second, 1000)
	r.Note(5000*time.Second, 1000)
	curve := r.Curve()
	for _, point := range curve {
		if want := min(1000/point.At.Seconds(), 1); math.Abs(point.Throughput-want) > 1e-9 {
			t.Errorf("got %+v, want %g", point, want)
		}
	}
	for _, at := range []float64{1, 10, 100, 1000, 4321} {
		if !slices.ContainsFunc(curve, func(p Point) bool { return p.At.Seconds() == at }) {
			t.Errorf("there is no point at %g s", at)
		}
	}
}
