package traffic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/cogmac/cogmac/mac/traffic"
)

func newLaw(t *testing.T, name string, mean time.Duration) traffic.Law {
	t.Helper()
	law, err := traffic.NewLaw(name, mean)
	if err != nil {
		t.Fatal(err)
	}
	return law
}

func TestSamplesFollowTheSurvivalFunction(t *testing.T) {
	const draws = 50_000
	for _, name := range traffic.LawNames() {
		law, rng := newLaw(t, name, time.Second), rand.New(rand.NewPCG(1, 2))
		longer := map[time.Duration]float64{200 * time.Millisecond: 0, 980 * time.Millisecond: 0, 1700 * time.Millisecond: 0}
		var total time.Duration
		for range draws {
			length := law.Sample(rng)
			total += length
			for at := range longer {
				if length > at {
					longer[at] += 1.0 / draws
				}
			}
		}
		if mean := total.Seconds() / draws; math.Abs(mean-1) > 0.04 {
			t.Errorf("%v: the mean of the draws is %.3f s", law, mean)
		}
		for at, got := range longer {
			if want := law.Survival(at); math.Abs(got-want) > 0.01 {
				t.Errorf("%v: %.3f of draws outlast %v, want %.3f", law, got, at, want)
			}
		}
	}
}

func TestResidualSurvivalIsTheIntegralOfSurvival(t *testing.T) {
	for _, name := range traffic.LawNames() {
		law := newLaw(t, name, 2*time.Second)
		for _, at := range []time.Duration{time.Second, 2 * time.Second, 5 * time.Second} {
			survival := func(ns float64) float64 { return law.Survival(time.Duration(ns)) }
			want := 1 - quad.Fixed(survival, 0, float64(at), 2000, nil, 0)/float64(law.Mean())
			if got := law.ResidualSurvival(at); math.Abs(got-want) > 1e-5 {
				t.Errorf("%v at %v: got %v, want %v", law, at, got, want)
			}
		}
	}
}

func TestRenewalIsStationaryFromTimeZero(t *testing.T) {
	const histories = 10_000
	for _, name := range traffic.LawNames() {
		model := traffic.Renewal{Free: newLaw(t, name, 3*time.Second), Busy: newLaw(t, name, time.Second)}
		for _, at := range []time.Duration{0, 700 * time.Millisecond, 2500 * time.Millisecond} {
			var busy float64
			for seed := range uint64(histories) {
				if traffic.NewTimeline(model, seed, 0).BusyAt(at) {
					busy += 1.0 / histories
				}
			}
			if math.Abs(busy-0.25) > 0.015 {
				t.Errorf("%s: busy at %v in %.3f of histories, want 0.25", name, at, busy)
			}
		}
	}
}

func TestBadLawsAreRefusedWithTheCure(t *testing.T) {
	for _, c := range []struct {
		name  string
		mean  time.Duration
		shape float64
		want  string
	}{
		{"gauss", time.Second, 1, "exponential, uniform, periodic"},
		{"pareto", 0, 2, "use 1µs to"},
		{"pareto", -time.Second, 2, "a mean of -1s"},
		{"pareto", time.Second, 1, "use 1.1 to 50"},
		{"weibull", time.Second, math.NaN(), "a shape of NaN"},
		{"uniform", time.Second, 1.5, "use 0 to 1"},
		{"exponential", time.Second, 2, "has no shape"},
	} {
		law, err := traffic.NewLaw(c.name, c.mean)
		if err == nil {
			_, err = law.WithShape(c.shape)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestTraceLoops(t *testing.T) {
	trace := traffic.Trace{Busy: []bool{true, false, false, true, true, false, true}, Step: time.Second}
	tl := traffic.NewTimeline(trace, 1, 0)
	for i := range 30 {
		if got := tl.BusyAt(time.Duration(i) * time.Second); got != trace.Busy[i%7] {
			t.Errorf("reading %d is busy: %v", i, got)
		}
	}
	want := traffic.Renewal{Free: traffic.Exponential(1500 * time.Millisecond), Busy: traffic.Exponential(2 * time.Second)}
	if got := trace.Renewal(); got != want {
		t.Errorf("means are %v, want %v", got, want)
	}
}

func TestTracesThatNeverChange(t *testing.T) {
	for _, c := range []struct {
		readings []bool
		share    float64
	}{{nil, 0}, {[]bool{false}, 0}, {[]bool{true, true}, 1}} {
		trace := traffic.Trace{Busy: c.readings, Step: time.Second}
		busy := traffic.NewTimeline(trace, 1, 0).BusyTime(0, time.Hour).Hours()
		if u := trace.Renewal().Utilisation(); busy != c.share || math.Abs(u-c.share) > 1e-3 {
			t.Errorf("%v: busy for %v of an hour, with u = %v", c.readings, busy, u)
		}
	}
}

func TestFitterRecognisesEachLaw(t *testing.T) {
	var empty traffic.Fitter
	if law, ok := empty.Law(); ok {
		t.Errorf("fitted %v to nothing", law)
	}
	for _, name := range traffic.LawNames() {
		law, rng := newLaw(t, name, time.Second), rand.New(rand.NewPCG(3, 4))
		var fitter traffic.Fitter
		for range 20_000 {
			fitter.Add(law.Sample(rng))
		}
		got, _ := fitter.Law()
		if got.Name() != name || math.Abs(got.Shape()-law.Shape()) > 0.15*law.Shape() {
			t.Errorf("fitted %v to %v", got, law)
		}
	}
}

func ExampleRenewal() {
	bursty, _ := traffic.NewLaw("weibull", time.Second)
	primary := traffic.Renewal{Free: traffic.Exponential(4 * time.Second), Busy: bursty}
	fmt.Println(primary.Busy, "; u =", primary.Utilisation())
	// Output: weibull (0.5), mean 1s ; u = 0.2
}
