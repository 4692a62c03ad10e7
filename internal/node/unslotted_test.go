package node_test

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/testbed"
)

// unslottedScenario is small, so that a second of it is cheap.
const unslottedScenario = `
mac = { protocol = "unslotted-multi", learning = "informed" }
sensing = { time = "10ms" }
radio = { sample_rate = "500kHz" }

[grid]
start = "915MHz"
step = "125kHz"
bandwidth = "100kHz"
count = 3
primary = { law = "exponential", mean_free = "4s", mean_busy = "1s" }
`

const (
	multiAccess  = "mac.protocol=unslotted-multi"
	singleAccess = "mac.protocol=unslotted-single"
)

func unslottedSettings(t *testing.T, overrides ...string) *config.Scenario {
	t.Helper()
	scenario, err := config.ParseScenario("test", unslottedScenario, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

// unslottedRig is a testbed whose script reports its own faults.
type unslottedRig struct {
	*testbed.Testbed
	t       *testing.T
	ctx     context.Context
	members []*testbed.Member
}

// runUnslotted runs a script, and then checks what must hold whatever it did.
func runUnslotted(t *testing.T, scenario *config.Scenario, script func(*unslottedRig)) *unslottedRig {
	t.Helper()
	bed, err := testbed.New(scenario, &scenario.Common, 0, &hwsim.VirtualClock{})
	if err != nil {
		t.Fatal(err)
	}
	rig := &unslottedRig{Testbed: bed, t: t}
	if err := bed.Run(t.Context(), func(ctx context.Context) error { rig.ctx = ctx; script(rig); return nil }); err != nil {
		t.Fatal(err)
	}
	if uncleared := bed.Verdict().Uncleared; uncleared > 0 {
		t.Errorf("%v of airtime was not cleared by sensing", uncleared)
	}
	for _, m := range rig.members {
		if tally := m.Verifier.Tally(); tally.Corrupt+tally.Duplicated+tally.OutOfOrder > 0 {
			t.Errorf("the %s got %+v", m.NodeConfig.Role, tally)
		}
	}
	return rig
}

func (r *unslottedRig) join(role config.Role, edits ...func(*testbed.Member)) *testbed.Member {
	m, err := r.Prepare(role)
	if err == nil {
		for _, edit := range edits {
			edit(m)
		}
		err = r.Start(r.ctx, m)
	}
	if err != nil {
		panic(err) // a script has its own goroutine, which Fatal would leave holding the clock
	}
	r.members = append(r.members, m)
	return m
}

func (r *unslottedRig) sleep(d time.Duration) {
	if err := r.Sleep(r.ctx, d); err != nil {
		r.t.Error(err)
	}
}

// expectDelivery lets time pass, in which the receiver must get at least so many bytes a second.
func (r *unslottedRig) expectDelivery(rx *testbed.Member, length time.Duration, rate float64) {
	r.t.Helper()
	before := rx.Verifier.Tally().Bytes
	r.sleep(length)
	if got := float64(rx.Verifier.Tally().Bytes-before) / length.Seconds(); got < rate {
		r.t.Errorf("%.0f B/s arrived in the %v up to %v, want %.0f", got, length, r.Clock.Now(), rate)
	}
}

func inBothProtocols(t *testing.T, test func(t *testing.T, protocol string)) {
	for _, protocol := range []string{multiAccess, singleAccess} {
		t.Run(strings.TrimPrefix(protocol, "mac.protocol="), func(t *testing.T) { test(t, protocol) })
	}
}

// oneChannel is a little under what one channel carries, in bytes a second.
const oneChannel = 30_000

func TestUnslottedMultiSendsOnSeveralChannelsAtOnce(t *testing.T) {
	runUnslotted(t, unslottedSettings(t), func(r *unslottedRig) {
		r.join(config.Transmitter)
		r.expectDelivery(r.join(config.Receiver), 4*time.Second, 1.5*oneChannel)
	})
}

func TestUnslottedBlindRunRepeatsFromItsSeed(t *testing.T) {
	inBothProtocols(t, func(t *testing.T, protocol string) {
		var airtimes [2]time.Duration
		for i := range airtimes {
			rig := runUnslotted(t, unslottedSettings(t, protocol, "mac.learning=posterior"), func(r *unslottedRig) {
				r.join(config.Transmitter)
				r.expectDelivery(r.join(config.Receiver), 4*time.Second, oneChannel/10)
			})
			for _, channel := range rig.Air.Score().Channels {
				airtimes[i] += channel.Airtime
			}
		}
		if airtimes[0] != airtimes[1] {
			t.Errorf("the airtime was %v", airtimes)
		}
	})
}

// bursts counts what a node sends, by kind.
type bursts struct {
	node.Unobserved
	count map[link.Kind]int
}

func (b bursts) Sent(burst node.Burst) { b.count[burst.Kind]++ }

func (b bursts) watch(m *testbed.Member) { m.NodeConfig.Observers = append(m.NodeConfig.Observers, b) }

func TestUnslottedSingleGetsOverLostRTSsAndCTSs(t *testing.T) {
	sent := bursts{count: map[link.Kind]int{}}
	runUnslotted(t, unslottedSettings(t, singleAccess, "faults.data_loss=0.2", "faults.ack_loss=0.2"), func(r *unslottedRig) {
		r.join(config.Transmitter, sent.watch)
		r.expectDelivery(r.join(config.Receiver, sent.watch), 10*time.Second, oneChannel/4)
	})
	if rts, cts := sent.count[link.RTS], sent.count[link.CTS]; cts < 10 || rts < cts*5/4 {
		t.Errorf("%d RTSs got %d CTSs", rts, cts)
	}
}

func TestUnslottedLinkReturnsAfterARestartOfEitherEnd(t *testing.T) {
	inBothProtocols(t, func(t *testing.T, protocol string) {
		runUnslotted(t, unslottedSettings(t, protocol), func(r *unslottedRig) {
			tx, rx := r.join(config.Transmitter), r.join(config.Receiver)
			r.expectDelivery(rx, 2*time.Second, oneChannel/10)
			rx.Stop()
			r.sleep(time.Second)
			rx = r.join(config.Receiver)
			r.sleep(2 * time.Second)
			r.expectDelivery(rx, time.Second, oneChannel/3)
			tx.Stop()
			r.sleep(time.Second)
			r.join(config.Transmitter)
			r.sleep(2 * time.Second)
			r.expectDelivery(rx, time.Second, oneChannel/3)
		})
	})
}

func TestUnslottedSingleAvoidsAPrimaryThatOnlyTheReceiverHears(t *testing.T) {
	// At -3 dB the RTS gets through, so only the receiver's own sensing can protect the primary.
	for _, level := range []string{"-3dB", "25dB"} {
		// The transmitter finds channel 0 always free, and so the better of the two.
		scenario := unslottedSettings(t, singleAccess, "mac.learning=posterior", "grid.count=2", "channel.primary.law=periodic",
			"channel.0.primary.snr=-100dB", "channel.0.primary.receiver_snr="+level, "channel.0.primary.mean_free=1ms",
			"channel.0.primary.mean_busy=1h", "channel.1.primary.mean_free=6s", "channel.1.primary.mean_busy=300ms")
		rig := runUnslotted(t, scenario, func(r *unslottedRig) {
			r.join(config.Transmitter)
			rx := r.join(config.Receiver)
			r.sleep(4 * time.Second) // a blind pair starts slowly
			r.expectDelivery(rx, 12*time.Second, oneChannel/2)
		})
		if hidden := rig.Air.Score().Channels[0]; hidden.Busy < 5*time.Second || hidden.Interference() > 0.1 {
			t.Errorf("at %s the hidden primary's channel has %+v", level, hidden)
		}
	}
}

func TestUnslottedPairWithNothingToSendOnlyKeepsInTouch(t *testing.T) {
	inBothProtocols(t, func(t *testing.T, protocol string) {
		runUnslotted(t, unslottedSettings(t, protocol), func(r *unslottedRig) {
			var packets int
			tx := r.join(config.Transmitter, func(m *testbed.Member) {
				m.LinkConfig.Source, m.LinkConfig.Deliver = nil, func([]byte) { packets++ }
			})
			rx := r.join(config.Receiver)
			r.sleep(4 * time.Second)
			if used := r.Air.Score().Throughput(); used > 0.25 || tx.Node.Status().Phase != node.PhaseLinked {
				t.Errorf("an idle pair is %s, and sends %.2f of the time", tx.Node.Status().Phase, used)
			}
			rx.Node.Send([]byte("the other way"))
			if r.sleep(time.Second); packets != 1 {
				t.Errorf("%d packets came back", packets)
			}
		})
	})
}

func TestUnslottedMonitorReportsWhatItWouldHaveSent(t *testing.T) {
	for protocol, want := range map[string]float64{multiAccess: 2.1, singleAccess: 0.8} {
		var monitor *testbed.Member
		rig := runUnslotted(t, unslottedSettings(t, protocol, "mac.learning=posterior"), func(r *unslottedRig) {
			monitor = r.join(config.Monitor)
			r.sleep(10 * time.Minute)
		})
		status := monitor.Node.Status()
		if got := status.Throughput(); got < 0.85*want || got > 1.15*want || rig.Air.Score().Throughput() > 0 {
			t.Errorf("%s: it reports %.3f, want about %v with nothing on the air", protocol, got, want)
		}
		mostUsed := slices.MaxFunc(status.Channels, func(a, b node.ChannelStatus) int { return cmp.Compare(a.Unslotted.Airtime, b.Unslotted.Airtime) })
		if learned := mostUsed.Unslotted; learned.MeanFree < 2*time.Second || learned.MeanFree > 8*time.Second {
			t.Errorf("%s: it learned %+v", protocol, learned)
		}
	}
}

func TestUnslottedNodeTakesNewLimitsAndOldLearning(t *testing.T) {
	const blind = "mac.learning=posterior"
	runUnslotted(t, unslottedSettings(t, blind), func(r *unslottedRig) {
		first := r.join(config.Monitor)
		r.sleep(time.Minute)
		before := first.Node.Status()
		if err := first.Node.Reload(&unslottedSettings(t, blind, "mac.interference_limit=0.05").Common); err != nil {
			t.Error(err)
		}
		r.sleep(time.Second)
		was, now := before.Channels[0].Unslotted, first.Node.Status().Channels[0].Unslotted
		if now.Limit != 0.05 || now.Plan.Overlap > was.Plan.Overlap/3 {
			t.Errorf("the reload went from %+v to %+v", was, now)
		}
		second := r.join(config.Monitor, func(m *testbed.Member) { m.NodeConfig.Learned = &before.Learned })
		if got := second.Node.Status().Channels[0].Unslotted.MeanFree; got < was.MeanFree*2/3 || got > was.MeanFree*3/2 {
			t.Errorf("a mean of %v was restored as %v", was.MeanFree, got)
		}
	})
}

func TestUnslottedBlindNodeSaysWhyItLeavesAChannelAlone(t *testing.T) {
	var log strings.Builder
	scenario := unslottedSettings(t, singleAccess, "mac.learning=posterior", "grid.count=1", "channel.primary.mean_free=100ms")
	runUnslotted(t, scenario, func(r *unslottedRig) {
		r.join(config.Monitor, func(m *testbed.Member) { m.NodeConfig.Log = slog.New(slog.NewTextHandler(&log, nil)) })
		r.sleep(5 * time.Second)
	})
	if strings.Count(log.String(), "the limit on channel 0 cannot be met") != 1 {
		t.Errorf("the log is:\n%s", log.String())
	}
}

func TestUnslottedNodeRefusesWhatItCannotDo(t *testing.T) {
	for want, overrides := range map[string][]string{
		"need 3 tunings":                       {"grid.step=1MHz"},
		"mac.collision_limit":                  {singleAccess, "mac.collision_limit=0.001"},
		"the limit on channel 1":               {"channel.1.interference_limit=0.00001"},
		"the shortest period that it can keep": {"mac.longest_period=20ms"},
	} {
		scenario := unslottedSettings(t, overrides...)
		bed, err := testbed.New(scenario, &scenario.Common, 0, &hwsim.VirtualClock{})
		if err == nil {
			_, err = bed.Join(t.Context(), config.Transmitter)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", overrides, err, want)
		}
	}
}
