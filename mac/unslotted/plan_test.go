package unslotted_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/test/property"
)

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * 1e9)) }

func exponential(free, busy float64) traffic.Renewal {
	return traffic.Renewal{Free: traffic.Exponential(seconds(free)), Busy: traffic.Exponential(seconds(busy))}
}

// paperConfig repeats the five channels of the paper's numerical results up to n.
func paperConfig(access unslotted.Access, limit float64, n int) unslotted.Config {
	toBusy, toFree := []float64{0.2, 0.17, 0.15, 0.13, 0.11}, []float64{1, 0.9, 0.8, 0.7, 0.6}
	c := unslotted.Config{Access: access, Timing: unslotted.Timing{Sensing: 10 * time.Millisecond}}
	for i := range n {
		c.Limits = append(c.Limits, limit)
		c.Traffic = append(c.Traffic, exponential(1/toBusy[i%5], 1/toFree[i%5]))
	}
	return c
}

func optimise(t testing.TB, c unslotted.Config) unslotted.Plan {
	t.Helper()
	plan, err := unslotted.Optimise(c)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestPrintedPeriodsGiveThePrintedThroughput(t *testing.T) {
	oneAt25, oneAt75 := []float64{0.6345, 0.7032, 0.7908, 0.9034, 1.0533}, []float64{1.0444, 1.1035, 1.1403, 1.1886, 1.2532}
	for want, printed := range map[string][2][]float64{
		"3.8068": {{0.6133, 0.6800, 0.7637, 0.8714, 1.0148}, {0.3001, 0.3155, 0.3338, 0.3561, 0.3839}},
		"4.1085": {{3.8847, 4.3127, 4.8462, 5.5318, 6.4457}, {0.2793, 0.2950, 0.3135, 0.3359, 0.3637}},
		"3.7531": {oneAt25, oneAt25},
		"3.7731": {oneAt75, oneAt75},
	} {
		var periods []unslotted.Periods
		for i := range 5 {
			periods = append(periods, unslotted.Periods{Free: seconds(printed[0][i]), Busy: seconds(printed[1][i])})
		}
		plan, err := unslotted.Evaluate(paperConfig(unslotted.TwoPeriod, 1, 5), periods)
		if got := fmt.Sprintf("%.4f", plan.Throughput); err != nil || got != want {
			t.Errorf("R = %s (%v), want %s", got, err, want)
		}
	}
}

// The wanted values here and below come from an independent model of the paper's equations.
func TestOptimiserReachesTheKnownOptima(t *testing.T) {
	for limit, want := range map[float64][2]float64{0.25: {3.8070, 3.7531}, 0.75: {4.1085, 3.7731}, 0.05: {2.7637, 2.5659}} {
		for i, access := range []unslotted.Access{unslotted.TwoPeriod, unslotted.OnePeriod} {
			if got := optimise(t, paperConfig(access, limit, 5)).Throughput; math.Abs(got-want[i]) > 0.0001 {
				t.Errorf("access %d at %v: R = %.5f, want %.4f", access, limit, got, want[i])
			}
		}
	}
}

func TestSingleChannelHoldsAreTheKnownOnes(t *testing.T) {
	for limit, want := range map[float64]string{
		0.01: "[0.1042 0.1229 0.1393 0.1608 0.1901]",
		0.05: "[0.6345 0.7572 0.8598 0.9946 1.1795]",
	} {
		var holds []float64
		for _, c := range optimise(t, paperConfig(unslotted.SingleChannel, limit, 5)).Channels {
			holds = append(holds, c.Free.Seconds())
		}
		if got := fmt.Sprintf("%.4f", holds); got != want {
			t.Errorf("at %v: holds are %s, want %s", limit, got, want)
		}
	}
}

func drawConfig(t *rapid.T) unslotted.Config {
	logUniform := func(lo, hi float64, name string) float64 {
		return lo * math.Pow(hi/lo, float64(rapid.IntRange(0, 1000).Draw(t, name))/1000)
	}
	c := unslotted.Config{
		Access: unslotted.Access(rapid.IntRange(0, 2).Draw(t, "access")),
		Errors: mac.SensingErrors{FalseAlarm: rapid.Float64Range(0, 0.2).Draw(t, "fa"), MissedDetection: rapid.Float64Range(0, 0.2).Draw(t, "md")},
		Timing: unslotted.Timing{Sensing: seconds(logUniform(1e-4, 0.05, "ts")), ToSend: seconds(logUniform(1e-6, 0.05, "lead"))},
	}
	for range rapid.IntRange(1, 6).Draw(t, "channels") {
		c.Limits = append(c.Limits, logUniform(0.005, 1, "limit"))
		c.Traffic = append(c.Traffic, exponential(logUniform(0.01, 1000, "free"), logUniform(0.01, 1000, "busy")))
	}
	return c
}

func TestPlansKeepTheirLimitsOrSayWhatWould(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		c := drawConfig(t)
		plan, err := unslotted.Optimise(c)
		// Each piece of advice must cure the fault that it is given for.
		for tries := 0; err != nil; tries++ {
			var refusal *unslotted.LimitError
			if !errors.As(err, &refusal) || tries > len(c.Limits) {
				t.Fatalf("after %d tries: %v", tries, err)
			}
			if refusal.Least > 1 {
				return
			}
			for i := range c.Limits {
				if refusal.Channel == i || refusal.Channel < 0 {
					c.Limits[i] = max(c.Limits[i], refusal.Least)
				}
			}
			plan, err = unslotted.Optimise(c)
		}
		for i, channel := range plan.Channels {
			if !(channel.Overlap <= c.Limits[i]*(1+1e-4)) || channel.Free < c.ShortestPeriod() {
				t.Fatalf("channel %d has %+v under a limit of %v", i, channel, c.Limits[i])
			}
		}
	})
}

func TestBothFormsOfThroughputAgree(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		c := drawConfig(t)
		c.Access = unslotted.TwoPeriod
		period := rapid.Custom(func(t *rapid.T) unslotted.Periods {
			return unslotted.Periods{Free: seconds(rapid.Float64Range(1, 20).Draw(t, "free")), Busy: seconds(rapid.Float64Range(1, 20).Draw(t, "busy"))}
		})
		plan, err := unslotted.Evaluate(c, rapid.SliceOfN(period, len(c.Limits), len(c.Limits)).Draw(t, "periods"))
		var fromLosses float64
		for i, channel := range plan.Channels {
			fromLosses += 1 - c.Traffic[i].Utilisation() - channel.Unexplored - channel.Overhead
		}
		if err != nil || math.Abs(fromLosses-plan.Throughput) > 1e-9 {
			t.Fatalf("R is %v from use and %v from losses (%v)", plan.Throughput, fromLosses, err)
		}
	})
}

func TestNoEqualPeriodsBeatThePlanForManyChannels(t *testing.T) {
	const n = 100
	c := paperConfig(unslotted.TwoPeriod, 0.25, n)
	c.Traffic = slices.Repeat(c.Traffic[:1], n)
	best := optimise(t, c).Throughput
	for free := 0.5; free < 18; free *= 1.1 {
		for busy := 0.5; busy < 30; busy *= 1.1 {
			plan, err := unslotted.Evaluate(c, slices.Repeat([]unslotted.Periods{{Free: seconds(free), Busy: seconds(busy)}}, n))
			if err == nil && plan.Channels[0].Overlap <= 0.25 && plan.Throughput > best {
				t.Fatalf("periods of %.2f and %.2f s give %.3f, but the plan only %.3f", free, busy, plan.Throughput, best)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	change := func(c unslotted.Config, edit func(*unslotted.Config)) unslotted.Config { edit(&c); return c }
	deaf := func(c *unslotted.Config) { c.Errors.MissedDetection = 0.1 }
	usual := paperConfig(unslotted.TwoPeriod, 0.25, 5)
	for want, c := range map[string]unslotted.Config{
		"missed detections alone, at P_MD 0.1, overlap 0.0196": change(paperConfig(unslotted.SingleChannel, 0.01, 5), deaf),
		"missed detections alone, at P_MD 0.1, overlap 0.1,":   change(paperConfig(unslotted.OnePeriod, 0.05, 5), deaf),
		"even a hold of 20ms":               paperConfig(unslotted.SingleChannel, 0.001, 5),
		"even holding it for only 20ms":     paperConfig(unslotted.TwoPeriod, 0.0001, 5),
		"sensing 100 channels often enough": paperConfig(unslotted.OnePeriod, 0.25, 100),
		"a limit of 0 is out of range":      paperConfig(unslotted.TwoPeriod, 0, 5),
		"a limit of NaN":                    paperConfig(unslotted.TwoPeriod, math.NaN(), 5),
		"at least one channel":              paperConfig(unslotted.TwoPeriod, 0.25, 0),
		"sensing time must be positive":     change(usual, func(c *unslotted.Config) { c.Timing.Sensing = 0 }),
		"the longest period, 1ms":           change(usual, func(c *unslotted.Config) { c.LongestPeriod = time.Millisecond }),
		"needs the traffic":                 change(usual, func(c *unslotted.Config) { c.Traffic = nil }),
		"add up to less than 1":             change(usual, func(c *unslotted.Config) { c.Errors.FalseAlarm = 1 }),
	} {
		if _, err := unslotted.Optimise(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkOptimise(b *testing.B) {
	for _, n := range []int{5, 100} {
		b.Run(fmt.Sprint(n, "-channels"), func(b *testing.B) {
			c := paperConfig(unslotted.TwoPeriod, 0.25, n)
			for b.Loop() {
				optimise(b, c)
			}
		})
	}
}
