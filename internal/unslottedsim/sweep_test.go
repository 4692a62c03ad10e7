//go:build system

package unslottedsim_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/unslottedsim"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// plausible draws a scenario that a user might try, with means from 50 ms to 60 s.
func plausible(t *testing.T, seed uint64) (c unslottedsim.Config, name string) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 1))
	access := oneOf(rng, unslotted.TwoPeriod, unslotted.TwoPeriod, unslotted.OnePeriod, unslotted.SingleChannel, unslotted.SingleChannel)
	limit := oneOf(rng, 0.02, 0.05, 0.1, 0.25, 0.25, 0.5)
	if access == unslotted.SingleChannel {
		limit = oneOf(rng, 0.01, 0.02, 0.05, 0.05, 0.1, 0.2)
	}
	busyShare := oneOf(rng, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
	shortestCycle, longestCycle := 0.05/min(busyShare, 1-busyShare), 60/max(busyShare, 1-busyShare)
	cycle := shortestCycle * math.Pow(longestCycle/shortestCycle, rng.Float64())
	lawName := oneOf(rng, append(traffic.LawNames(), "exponential", "exponential")...)
	law := func(share float64) traffic.Law {
		l, err := traffic.NewLaw(lawName, time.Duration(share*cycle*1e9).Round(ms))
		if err != nil {
			t.Fatal(err)
		}
		return l
	}
	primary, channels := traffic.Renewal{Free: law(1 - busyShare), Busy: law(busyShare)}, oneOf(rng, 1, 2, 3, 5, 8, 16)
	c = blind(access, limit, slices.Repeat([]traffic.Model{primary}, channels), onePercent)
	if rng.IntN(3) == 0 {
		c = onSlowRadio(c)
	}
	// These are T_s for channels from 800 down to 12.5 kHz.
	c.MAC.Timing.Sensing = oneOf(rng, ms, 4*ms, 10*ms, 26*ms, 65*ms)
	return c, fmt.Sprintf("%d: access %d at %v on %d of %v, T_s %v, pause %v", seed, access, limit, channels, primary, c.MAC.Timing.Sensing, c.MAC.Timing.Pause())
}

func TestSystemLimitHoldsInPlausibleScenarios(t *testing.T) {
	if os.Getenv("COGMAC_LONG") == "" {
		t.Skip("it takes a minute: set COGMAC_LONG=1")
	}
	const scenarios, starved = 300, 0.3
	var earlyOverlaps, lateOverlaps, shares []float64
	for seed := range uint64(scenarios) {
		c, name := plausible(t, seed)
		best, err := unslotted.Optimise(informed(c).MAC)
		if err != nil {
			continue // cogmac check refuses it
		}
		runs := uint64(max(8/len(c.Primaries), 1))
		if c.MAC.Access == unslotted.SingleChannel {
			runs = 8
		}
		var early, whole hwsim.Score
		for pair := range seeded(t, c, runs) {
			early = pooled(early, runFor(t, pair, time.Minute))
			runFor(t, pair, 9*time.Minute)
			whole = pooled(whole, pair.Score())
		}
		first, all, share := overlaps(c, allChannels(early))[0], overlaps(c, allChannels(whole))[0], whole.Throughput()/best.Throughput
		if first > 1 || all > 1 || share < starved {
			t.Logf("%s: %.2f and %.2f times the limit; R is %.3f of %.3f", name, first, all, whole.Throughput(), best.Throughput)
		}
		earlyOverlaps, lateOverlaps, shares = append(earlyOverlaps, first), append(lateOverlaps, all), append(shares, share)
	}
	slices.Sort(earlyOverlaps)
	slices.Sort(shares)
	n := len(shares)
	within, _ := slices.BinarySearch(earlyOverlaps, 1)
	hungry, _ := slices.BinarySearch(shares, starved)
	t.Logf("of %d, %d are over the limit in the first minute, by at most %.2f times; over 600 s the worst is %.2f", n, n-within, earlyOverlaps[n-1], slices.Max(lateOverlaps))
	t.Logf("the median R is %.2f of the optimum, and %d are below %v", shares[n/2], hungry, starved)
	if n-within > n/20 || slices.Max(lateOverlaps) > 1.1 || hungry > n/10 {
		t.Error("want at most one in 20 over at first, none above 1.1 over 600 s, and at most one in 10 starved")
	}
}
