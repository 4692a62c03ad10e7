package unslottedsim_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/unslottedsim"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

const ms, second = time.Millisecond, time.Second

var (
	onePercent = mac.SensingErrors{FalseAlarm: 0.01, MissedDetection: 0.01}
	// protocols holds each protocol's default limit.
	protocols = map[unslotted.Access]float64{unslotted.TwoPeriod: 0.25, unslotted.SingleChannel: 0.05}
)

// paperTraffic has the means of the paper's five channels, under any law.
func paperTraffic(t testing.TB, law string) (primaries []traffic.Model) {
	t.Helper()
	for _, rates := range [][2]float64{{0.2, 1}, {0.17, 0.9}, {0.15, 0.8}, {0.13, 0.7}, {0.11, 0.6}} {
		free, err := traffic.NewLaw(law, time.Duration(1e9/rates[0]))
		if err != nil {
			t.Fatal(err)
		}
		busy, _ := traffic.NewLaw(law, time.Duration(1e9/rates[1]))
		primaries = append(primaries, traffic.Renewal{Free: free, Busy: busy})
	}
	return primaries
}

// alike returns so many primaries with the same exponential traffic.
func alike(count int, meanFree, meanBusy time.Duration) []traffic.Model {
	return slices.Repeat([]traffic.Model{traffic.Renewal{Free: traffic.Exponential(meanFree), Busy: traffic.Exponential(meanBusy)}}, count)
}

// blind describes a blind, guarded pair with the paper's timing.
func blind(access unslotted.Access, limit float64, primaries []traffic.Model, errs mac.SensingErrors) unslottedsim.Config {
	return unslottedsim.Config{Primaries: primaries, Errors: errs, Seed: 1, MAC: unslotted.Config{
		Access: access, Limits: slices.Repeat([]float64{limit}, len(primaries)), Errors: errs, Seed: 1,
		Timing: unslotted.Timing{Sensing: 10 * time.Millisecond},
	}}
}

func informed(c unslottedsim.Config) unslottedsim.Config {
	for _, primary := range c.Primaries {
		c.MAC.Traffic = append(c.MAC.Traffic, primary.(traffic.Renewal))
	}
	return c
}

func optimum(t testing.TB, c unslottedsim.Config) float64 {
	t.Helper()
	plan, err := unslotted.Optimise(informed(c).MAC)
	if err != nil {
		t.Fatal(err)
	}
	return plan.Throughput
}

func newPair(t testing.TB, c unslottedsim.Config) *unslottedsim.Pair {
	t.Helper()
	pair, err := unslottedsim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return pair
}

// runFor returns the score of a further stretch of time alone.
func runFor(t testing.TB, pair *unslottedsim.Pair, length time.Duration) hwsim.Score {
	t.Helper()
	before := pair.Score()
	if err := pair.RunUntil(context.Background(), before.Elapsed+length); err != nil {
		t.Fatal(err)
	}
	score := pair.Score()
	score.Elapsed -= before.Elapsed
	for i, b := range before.Channels {
		c := &score.Channels[i]
		c.Busy, c.Airtime, c.Overlap = c.Busy-b.Busy, c.Airtime-b.Airtime, c.Overlap-b.Overlap
	}
	return score
}

// seeded yields a new pair for each of so many seeds.
func seeded(t testing.TB, c unslottedsim.Config, runs uint64) iter.Seq[*unslottedsim.Pair] {
	return func(yield func(*unslottedsim.Pair) bool) {
		for seed := range runs {
			c.Seed, c.MAC.Seed = seed, seed
			if !yield(newPair(t, c)) {
				return
			}
		}
	}
}

// pooled returns the score of two runs laid end to end. The first may be empty.
func pooled(sum, score hwsim.Score) hwsim.Score {
	score.Elapsed, score.Channels = score.Elapsed+sum.Elapsed, slices.Clone(score.Channels)
	for i, s := range sum.Channels {
		c := &score.Channels[i]
		c.Busy, c.Airtime, c.Overlap = c.Busy+s.Busy, c.Airtime+s.Airtime, c.Overlap+s.Overlap
	}
	return score
}

// allChannels returns a score with its channels, which must be alike, made into one.
func allChannels(score hwsim.Score) (one hwsim.Score) {
	for _, channel := range score.Channels {
		one = pooled(one, hwsim.Score{Channels: []hwsim.ChannelScore{channel}})
	}
	one.Elapsed = score.Elapsed
	return one
}

// pooledStart returns the pooled score of the start of so many runs.
func pooledStart(t testing.TB, c unslottedsim.Config, runs uint64, length time.Duration) (sum hwsim.Score) {
	t.Helper()
	for pair := range seeded(t, c, runs) {
		sum = pooled(sum, runFor(t, pair, length))
	}
	return sum
}

// overlaps returns what the limits bound, as multiples of them: each channel's interference, or the
// one share of collisions.
func overlaps(c unslottedsim.Config, score hwsim.Score) (multiples []float64) {
	if c.MAC.Access == unslotted.SingleChannel {
		return []float64{score.Collision() / c.MAC.Limits[0]}
	}
	for i, channel := range score.Channels {
		multiples = append(multiples, channel.Interference()/c.MAC.Limits[i])
	}
	return multiples
}

func expectOverlaps(t *testing.T, c unslottedsim.Config, score hwsim.Score, least, most float64) {
	t.Helper()
	if got := overlaps(c, score); slices.Min(got) < least || slices.Max(got) > most {
		t.Errorf("access %d: the overlap is %.3f times the limit, want %v to %v", c.MAC.Access, got, least, most)
	}
}

func TestInformedAndUnguardedIsWithinOnePercentOfTheModel(t *testing.T) {
	for _, c := range []unslottedsim.Config{
		blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "exponential"), mac.SensingErrors{}),
		blind(unslotted.TwoPeriod, 0.75, paperTraffic(t, "exponential"), mac.SensingErrors{}),
		blind(unslotted.OnePeriod, 0.25, paperTraffic(t, "exponential"), mac.SensingErrors{}),
		blind(unslotted.OnePeriod, 0.75, paperTraffic(t, "exponential"), mac.SensingErrors{}),
		blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "exponential"), mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.05}),
		blind(unslotted.SingleChannel, 0.05, paperTraffic(t, "exponential"), mac.SensingErrors{}),
	} {
		c.MAC.Unguarded = true
		score := runFor(t, newPair(t, informed(c)), 40_000*second)
		got, want := score.Throughput(), optimum(t, c)
		t.Logf("access %d at %v with %+v: R is %.4f, and %.4f in the model", c.MAC.Access, c.MAC.Limits[0], c.Errors, got, want)
		if math.Abs(got/want-1) > 0.01 {
			t.Error("want them within 1%")
		}
		expectOverlaps(t, c, score, 0, 1.03)
	}
}

func TestGuardHoldsALimitThatTheModelBreaks(t *testing.T) {
	c := informed(blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "exponential")[:1], mac.SensingErrors{}))
	c.Primaries = paperTraffic(t, "pareto")[:1]
	expectOverlaps(t, c, runFor(t, newPair(t, c), 50_000*second), 0.88, 1)
	c.MAC.Unguarded = true
	expectOverlaps(t, c, runFor(t, newPair(t, c), 50_000*second), 1.1, 1.3)
}

func TestGuardUsesAnAllowanceThatTheModelLeaves(t *testing.T) {
	c := informed(blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "exponential")[:1], mac.SensingErrors{}))
	c.Primaries = paperTraffic(t, "weibull")[:1]
	expectOverlaps(t, c, runFor(t, newPair(t, c), 50_000*second), 0.88, 1)
	c.MAC.Unguarded = true
	expectOverlaps(t, c, runFor(t, newPair(t, c), 50_000*second), 0.55, 0.7)
}

func TestConfidenceIntervalCoversTheTruth(t *testing.T) {
	const runs = 60
	for access, limit := range protocols {
		c, covered, width := blind(access, limit, paperTraffic(t, "uniform")[:1], onePercent), 0, 0.0
		for pair := range seeded(t, c, runs) {
			score := runFor(t, pair, 2000*second)
			truth, e := overlaps(c, score)[0]*limit, pair.Transmitter.Status(score.Elapsed).Channels[0].Overlap
			if e.Low <= truth && truth <= e.High {
				covered++
			}
			width += (e.High - e.Low) / limit / runs
		}
		if covered < 52 || width > 0.6 {
			t.Errorf("access %d: %d of %d intervals hold the truth, and they are %.2f of the limit wide", access, covered, runs, width)
		}
	}
}

func TestIdlePairEarnsNoCredit(t *testing.T) {
	const runs, idle = 4, 10_000 * second
	c := blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "periodic")[:2], onePercent)
	c.MAC.Timing.ShortestStretch = 5 * time.Millisecond
	var after hwsim.Score
	for pair := range seeded(t, c, runs) {
		pair.Idle = true
		expectOverlaps(t, c, runFor(t, pair, idle), 0, 0.1)
		if e := pair.Transmitter.Status(idle).Channels[0].Overlap; e.High > 0.025 {
			t.Errorf("the guard reports %+v of an idle pair", e)
		}
		pair.Idle = false
		after = pooled(after, runFor(t, pair, 2000*second))
	}
	expectOverlaps(t, c, after, 0.6, 1.05)
}

// A real detector is set with a margin, so it errs less often than the MAC is told.
func TestLimitHoldsWhenFalseAlarmsAreRarerThanConfigured(t *testing.T) {
	for access, limit := range protocols {
		c := blind(access, limit, paperTraffic(t, "exponential")[:2], mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.01})
		c.Errors.FalseAlarm = 0.002
		expectOverlaps(t, c, runFor(t, newPair(t, c), 20_000*second), 0.7, 1.05)
	}
}

// onSlowRadio gives a pair the timing of hwsim's HackRF.
func onSlowRadio(c unslottedsim.Config) unslottedsim.Config {
	c.ShortFrame, c.MAC.Timing = 7*ms, unslotted.Timing{
		Sensing: 3 * ms, ToSense: 27 * ms, Verdict: 16 * ms, ToSend: 10 * ms, Turnaround: 27 * ms,
		ShortestStretch: 43 * ms, LongestTurn: 130 * ms, Handshake: 72 * ms,
	}
	return c
}

func TestLimitHoldsOnASlowRadioAndALossyLink(t *testing.T) {
	for access, limit := range protocols {
		c := onSlowRadio(blind(access, limit, paperTraffic(t, "uniform")[2:], onePercent))
		c.DataLoss, c.AckLoss = 0.05, 0.05
		score := runFor(t, newPair(t, c), 20_000*second)
		expectOverlaps(t, c, score, 0.5, 1.05)
		if score.Throughput() < 0.25 {
			t.Errorf("access %d: R is only %.3f", access, score.Throughput())
		}
	}
}

func TestFalseAlarmsDoNotSlowAnEmptyBand(t *testing.T) {
	c := blind(unslotted.TwoPeriod, 0.25, slices.Repeat([]traffic.Model{traffic.Constant{}}, 5), onePercent)
	if got := runFor(t, newPair(t, c), 10_000*second).Throughput(); got < 4.6 {
		t.Errorf("R is %.3f of 5", got)
	}
}

func TestTrafficTooFastToFollowIsRationedOrLeftAlone(t *testing.T) {
	blur := alike(1, 2*ms, 2*ms)
	for _, access := range []unslotted.Access{unslotted.TwoPeriod, unslotted.OnePeriod} {
		c := blind(access, 0.1, blur, onePercent)
		expectOverlaps(t, c, runFor(t, newPair(t, c), 5000*second), 0, 1.05)
	}
	c := blind(unslotted.SingleChannel, 0.05, blur, onePercent)
	if airtime := runFor(t, newPair(t, c), 1000*second).Channels[0].Airtime; airtime > 0 {
		t.Errorf("sent for %v, although half of any hold must collide", airtime)
	}
}

func TestMissedDetectionsDoNotOpenAChannelThatIsAlwaysBusy(t *testing.T) {
	for access, limit := range protocols {
		c := blind(access, limit, []traffic.Model{traffic.Constant{Busy: true}}, onePercent)
		if got := runFor(t, newPair(t, c), 5000*second).Channels[0].Interference(); got > 0.001 {
			t.Errorf("access %d: %.4f of the primary's time was overlapped", access, got)
		}
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	pair := newPair(t, blind(unslotted.TwoPeriod, 0.25, paperTraffic(t, "exponential"), onePercent))
	if err := pair.RunUntil(ctx, traffic.Forever); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkBlindRunOf200000Seconds(b *testing.B) {
	for _, n := range []int{5, 50} {
		b.Run(fmt.Sprint(n, "-channels"), func(b *testing.B) {
			c := blind(unslotted.TwoPeriod, 0.25, slices.Repeat(paperTraffic(b, "exponential"), n/5), onePercent)
			for b.Loop() {
				runFor(b, newPair(b, c), 200_000*second)
			}
		})
	}
}
