//go:build system && linux

package soak

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/port"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/mac"
)

// band is a scenario of small, faulty radios that any protocol can use.
func band(protocol config.Protocol, channels int) string {
	return fmt.Sprintf(`
[mac]
protocol = %q
longest_period = %q
[radio]
profile = "realistic"
[grid]
start = "915MHz"
step = "100kHz"
count = %d
primary = %s
`, protocol, longestHold, channels, primaryFor(protocol))
}

func forEachProtocol(t *testing.T, test func(*testing.T, config.Protocol)) {
	for _, protocol := range config.Protocols {
		t.Run(string(protocol), func(t *testing.T) { test(t, protocol) })
	}
}

// usage is what this process holds.
type usage struct{ goroutines, heap int }

func usageNow() usage {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return usage{goroutines: runtime.NumGoroutine(), heap: int(stats.HeapAlloc)}
}

// checkFlat compares the last third of a run's readings with the first, and returns the heap's growth.
// It takes the least of each, as buffers and plans come and go.
func checkFlat(t *testing.T, readings []usage, spare int) int {
	t.Helper()
	least := func(part []usage) usage {
		low := part[0]
		for _, u := range part {
			low = usage{min(low.goroutines, u.goroutines), min(low.heap, u.heap)}
		}
		return low
	}
	third := len(readings) / 3
	early, late := least(readings[:third]), least(readings[len(readings)-third:])
	if late.goroutines > early.goroutines || late.heap > early.heap+spare {
		t.Errorf("grew from %+v to %+v", early, late)
	}
	return late.heap - early.heap
}

func TestSystemSoakStateLevel(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, protocol config.Protocol) {
		s := parse(t, band(protocol, 5), "level=state", "duration=24h", "faults.data_loss=0.05", "faults.ack_loss=0.05")
		var readings []usage
		var done float64
		result, err := experiment.Runner{Progress: func(share float64) {
			if done += share; done > float64(len(readings)+1)/20 {
				readings = append(readings, usageNow())
			}
		}}.Run(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		var truth hwsim.Score
		for _, c := range result.Channels {
			busy := c.Busy * result.Duration
			truth.Channels = append(truth.Channels, hwsim.ChannelScore{
				Busy: seconds(busy), Airtime: seconds(c.Airtime * result.Duration), Overlap: seconds(c.Interference * busy),
			})
		}
		worst, from := result.Throughput, experiment.Point{}
		for _, to := range result.Curve {
			if to.At-from.At >= 10*time.Minute {
				worst, from = min(worst, experiment.Between(from, to)), to
			}
		}
		if worst < result.Throughput/2 {
			t.Errorf("the throughput fell to %.2f for a time, against %.2f in all", worst, result.Throughput)
		}
		t.Logf("%v: overlap %.2f of the limit; throughput %.2f, at worst %.2f; the heap grew by %d B",
			seconds(result.Duration), checkLimit(t, s, truth, 0), result.Throughput, worst, checkFlat(t, readings, 256<<10))
	})
}

// pair is two whole nodes in virtual time, which can be restarted.
type pair struct {
	*testbed.Testbed
	ends map[config.Role]*testbed.Member
	// verifier outlives the receiver, so that it catches a packet delivered again after a restart.
	verifier port.Verifier
	ages     ages
}

// ages finds the greatest age of a sensing at the end of the time that it was used to clear.
type ages struct {
	node.Unobserved
	latest map[int]node.Sensing
	oldest time.Duration
	unfree int
}

func (a *ages) Sensed(s node.Sensing) { a.latest[s.Channel] = s }

func (a *ages) Decided(d node.Decision) {
	for _, channel := range d.Channels {
		if d.Action != node.ActionSend {
			return
		}
		if a.latest[channel].State != mac.Free {
			a.unfree++
		}
		a.oldest = max(a.oldest, d.End-a.latest[channel].Start)
	}
}

// play starts a pair, runs a script, and checks what must hold of every run.
func play(t *testing.T, s *config.Scenario, run int, script func(context.Context, *pair) error) *pair {
	t.Helper()
	bed, err := testbed.New(s, &s.Common, run, new(hwsim.VirtualClock))
	if err != nil {
		t.Fatal(err)
	}
	p := &pair{Testbed: bed, ends: map[config.Role]*testbed.Member{}}
	err = bed.Run(t.Context(), func(ctx context.Context) error {
		for _, role := range []config.Role{config.Transmitter, config.Receiver} {
			if err := p.start(ctx, role); err != nil {
				return err
			}
		}
		return script(ctx, p)
	})
	if err != nil {
		t.Fatal(err)
	}
	allowed := s.MAC.LongestPeriod
	if p.Slot > 0 {
		allowed = p.Slot
	}
	if uncleared := p.Verdict().Uncleared; uncleared > 0 || p.ages.unfree > 0 || p.ages.oldest > allowed {
		t.Errorf("%v of airtime was not cleared, %d decisions had no free sensing, and a sensing was used for %v of %v",
			uncleared, p.ages.unfree, p.ages.oldest, allowed)
	}
	checkPayloads(t, p.verifier.Tally())
	return p
}

// start starts an end, after change has had its say.
func (p *pair) start(ctx context.Context, role config.Role, change ...func(*testbed.Member)) error {
	m, err := p.Prepare(role)
	if err != nil {
		return err
	}
	m.LinkConfig.Deliver = p.verifier.Check
	if role == config.Transmitter {
		p.ages.latest = map[int]node.Sensing{}
		m.NodeConfig.Observers = append(m.NodeConfig.Observers, &p.ages)
	}
	for _, apply := range change {
		apply(m)
	}
	p.ends[role] = m
	return p.Start(ctx, m)
}

// restart kills an end and starts another after a while, with what the last one learned if recall is set.
func (p *pair) restart(ctx context.Context, role config.Role, after time.Duration, recall bool) error {
	p.ends[role].Stop()
	learned := p.ends[role].Node.Status().Learned
	if err := p.Sleep(ctx, after); err != nil {
		return err
	}
	return p.start(ctx, role, func(m *testbed.Member) {
		if recall {
			m.NodeConfig.Learned = &learned
		}
	})
}

// interrupt switches a fault on for a while.
func (p *pair) interrupt(ctx context.Context, set func(bool), length time.Duration) error {
	set(true)
	defer set(false)
	return p.Sleep(ctx, length)
}

// awaitDelivery returns how long it takes for a further packet to arrive.
func (p *pair) awaitDelivery(ctx context.Context) (time.Duration, error) {
	began, before := p.Clock.Now(), p.verifier.Tally().Intact
	for p.verifier.Tally().Intact == before {
		if p.Clock.Now()-began > returnLimit {
			return 0, fmt.Errorf("nothing arrived in the %v after %v", returnLimit, began)
		}
		if err := p.Sleep(ctx, 10*time.Millisecond); err != nil {
			return 0, err
		}
	}
	return p.Clock.Now() - began, nil
}

// torment strikes with each fault in turn, and returns each wait for the link and the usage after it.
// Nodes are restarted only in the second half, so that a leak has time to show.
func (p *pair) torment(ctx context.Context, length time.Duration) (waits []time.Duration, readings []usage, _ error) {
	rng := rand.New(rand.NewPCG(1, 2))
	upTo := func(most time.Duration) time.Duration { return time.Duration(rng.Int64N(int64(most))) }
	outage, calm := size(3*time.Second, 10*time.Second), size(5*time.Second, time.Minute)
	faults := []func() error{
		func() error { return p.interrupt(ctx, p.Air.Sever, upTo(outage)) },
		func() error { return p.interrupt(ctx, p.ends[config.Transmitter].Radio.Unplug, upTo(outage)) },
		func() error { return p.interrupt(ctx, p.ends[config.Receiver].Radio.Unplug, upTo(outage)) },
		func() error { return p.restart(ctx, config.Transmitter, upTo(outage), true) },
		func() error { return p.restart(ctx, config.Receiver, upTo(outage), false) },
	}
	const gentle = 3
	for n := 0; ; n++ {
		wait, err := p.awaitDelivery(ctx)
		if err == nil {
			err = p.Sleep(ctx, upTo(calm))
		}
		waits, readings = append(waits, wait), append(readings, usageNow())
		if err != nil || n >= len(faults) && p.Clock.Now() >= length {
			return waits, readings, err
		}
		strike := faults[n%len(faults)]
		if p.Clock.Now() < length/2 {
			strike = faults[n%gentle]
		}
		if err := strike(); err != nil {
			return nil, nil, err
		}
	}
}

func TestSystemSoakIQLevel(t *testing.T) {
	key := newKeyFile(t)
	forEachProtocol(t, func(t *testing.T, protocol config.Protocol) {
		s := parse(t, band(protocol, 3), "link.key_file="+key, "radio.sample_rate=500kHz", "radio.drop_rate=0.5",
			"radio.clock_skew_ppm=50", "faults.data_loss=0.02", "faults.ack_loss=0.02")
		var waits []time.Duration
		var readings []usage
		p := play(t, s, 0, func(ctx context.Context, p *pair) (err error) {
			waits, readings, err = p.torment(ctx, size(0, time.Hour))
			return err
		})
		truth := p.Air.Score()
		slices.Sort(waits)
		t.Logf("%v with %d faults: the link was back in %v (median), at worst %v; a sensing was used for at most %v",
			truth.Elapsed.Round(time.Second), len(waits)-1, waits[len(waits)/2], slices.Max(waits), p.ages.oldest)
		t.Logf("overlap %.2f of the limit; throughput %.2f; %d packets; the heap grew by %d B",
			checkLimit(t, s, truth, size(longestHold, 0)), truth.Throughput(), p.verifier.Tally().Intact, checkFlat(t, readings[:len(readings)/2], 4<<20))
	})
}
