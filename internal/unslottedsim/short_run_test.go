package unslottedsim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// Sensing eight narrow channels takes nearly as long as a period lasts, which tempts the optimiser
// to a few long holds.
func TestEveryChannelKeepsItsLimitInTheFirstMinuteWhenSensingIsCostly(t *testing.T) {
	c := blind(unslotted.TwoPeriod, 0.25, alike(8, 287*ms, 235*ms), onePercent)
	c.MAC.Timing.Sensing = 26113 * time.Microsecond
	var worst float64
	var sum hwsim.Score
	for pair := range seeded(t, c, 20) {
		score := runFor(t, pair, time.Minute)
		worst, sum = max(worst, slices.Max(overlaps(c, score))), pooled(sum, score)
		expectOverlaps(t, c, score, 0, 1)
		if score.Throughput() < 0.5 {
			t.Errorf("R is only %.3f", score.Throughput())
		}
	}
	t.Logf("at most %.2f times the limit, and %.2f on average; R is %.2f of %.2f", worst, overlaps(c, allChannels(sum))[0], sum.Throughput(), optimum(t, c))
}

// A slow radio has seen few periods when it starts, and picks the channel that looked best by luck.
func TestSingleKeepsItsLimitInTheFirstSecondsOnASlowRadio(t *testing.T) {
	const runs = 100
	for _, channels := range []int{1, 3, 16} {
		c, mean := onSlowRadio(blind(unslotted.SingleChannel, 0.1, alike(channels, 2*second, 700*ms), onePercent)), 0.0
		for pair := range seeded(t, c, runs) {
			mean += overlaps(c, runFor(t, pair, 20*second))[0] / runs
		}
		if t.Logf("%d channels: the collisions are %.2f times the limit", channels, mean); mean < 0.2 || mean > 1 {
			t.Error("want 0.2 to 1")
		}
	}
}

// The timing is that of a daemon on a radio with no latency, where 0.88 of the time can be airtime.
func TestSingleSoonMakesGoodUseOfASilentChannel(t *testing.T) {
	const firstCall = 3 * second
	c := blind(unslotted.SingleChannel, 0.05, []traffic.Model{traffic.Constant{}}, onePercent)
	c.ShortFrame, c.MAC.Timing = 3*ms, unslotted.Timing{
		Sensing: 4 * ms, ToSense: 6 * ms, Verdict: 5 * ms, ToSend: 5 * ms, Turnaround: 18 * ms,
		ShortestStretch: 49 * ms, LongestTurn: 250 * ms, Handshake: 53 * ms,
	}
	var sum hwsim.Score
	for pair := range seeded(t, c, 20) {
		runFor(t, pair, firstCall)
		sum = pooled(sum, runFor(t, pair, 20*second))
	}
	if t.Logf("R is %.3f", sum.Throughput()); sum.Throughput() < 0.7 {
		t.Error("want at least 0.7")
	}
}

func TestExcessIsPaidBackSoonAfterTheTrafficSpeedsUp(t *testing.T) {
	const change = 1500 * second
	fast := alike(1, 2500*ms, 500*ms)[0]
	for _, before := range []traffic.Model{alike(1, 25*second, 5*second)[0], traffic.Constant{}} {
		for access, limit := range protocols {
			for _, size := range []struct {
				channels int
				runs     uint64
			}{{1, 16}, {5, 6}} {
				c := blind(access, limit, slices.Repeat([]traffic.Model{traffic.Change{Before: before, After: fast, At: change}}, size.channels), onePercent)
				var first, during, after hwsim.Score
				for pair := range seeded(t, c, size.runs) {
					runFor(t, pair, change)
					first = pooled(first, runFor(t, pair, 50*second))
					during = pooled(during, runFor(t, pair, 150*second))
					after = pooled(after, runFor(t, pair, 500*second))
				}
				during = pooled(first, during)
				t.Logf("access %d on %d from %T: %.2f times the limit over 50 s, %.2f over 200 s, then %.2f", access, size.channels, before,
					slices.Max(overlaps(c, first)), slices.Max(overlaps(c, during)), slices.Max(overlaps(c, after)))
				expectOverlaps(t, c, during, 0.1, 1.1)
				expectOverlaps(t, c, after, 0.3, 1)
			}
		}
	}
}

// A primary that has left earns the budget nothing to pay its debt with.
func TestDebtDoesNotStarveAChannelWhosePrimaryHasLeft(t *testing.T) {
	const change, stay = 1500 * second, 40 * second
	visit := traffic.Change{Before: alike(1, 2500*ms, 500*ms)[0], After: traffic.Constant{}, At: stay}
	c := blind(unslotted.TwoPeriod, 0.25, slices.Repeat([]traffic.Model{traffic.Change{Before: alike(1, 25*second, 5*second)[0], After: visit, At: change}}, 5), onePercent)
	var sum hwsim.Score
	for pair := range seeded(t, c, 3) {
		runFor(t, pair, change+stay+time.Minute)
		sum = pooled(sum, runFor(t, pair, 200*second))
	}
	if t.Logf("R is %.3f of 5", sum.Throughput()); sum.Throughput() < 2.5 {
		t.Error("want at least 2.5")
	}
}

// A round of sensing is longer than a hold, and with every channel free each is always due.
func TestPairStillSendsWhenThereIsNoTimeToSenseEveryChannel(t *testing.T) {
	c := blind(unslotted.TwoPeriod, 0.25, alike(16, 19*second, second), onePercent)
	c.MAC.Timing.Sensing = 65 * ms
	score := allChannels(pooledStart(t, c, 2, 600*second))
	expectOverlaps(t, c, score, 0, 1)
	if t.Logf("R is %.3f", score.Throughput()); score.Throughput() < 1 {
		t.Error("want at least 1")
	}
}

// In each case the most cautious periods come close to the limit.
func TestCautionDoesNotRuleOutAUsableChannelForGood(t *testing.T) {
	for access, test := range map[unslotted.Access]struct {
		limit              float64
		sensing            time.Duration
		meanFree, meanBusy time.Duration
	}{
		unslotted.SingleChannel: {0.2, 26 * ms, 2500 * ms, 46 * second},
		unslotted.OnePeriod:     {0.02, 4 * ms, 220 * ms, 870 * ms},
	} {
		c := blind(access, test.limit, alike(3, test.meanFree, test.meanBusy), onePercent)
		c.MAC.Timing.Sensing = test.sensing
		score := pooledStart(t, c, 3, 600*second)
		expectOverlaps(t, c, score, 0, 1)
		share := score.Throughput() / optimum(t, c)
		if t.Logf("access %d: %.2f of the optimum", access, share); share < 0.3 {
			t.Error("want at least 0.3")
		}
	}
}
