package testbed_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/mac/slotted"
)

func TestSlottedPairDeliversOnEveryKindOfRadio(t *testing.T) {
	for name, overrides := range map[string][]string{
		"ideal":      {"radio.profile=ideal"},
		"realistic":  {"radio.frequency_error_ppm=20", "radio.clock_skew_ppm=50", "radio.drop_rate=1"},
		"hackrf":     {"radio.profile=hackrf"},
		"retuning":   {"grid.step=5MHz"},
		"narrow":     {"grid.bandwidth=25kHz", "grid.step=25kHz", "radio.sample_rate=250kHz", "radio.frequency_error_ppm=1"},
		"lossy":      {"faults.ack_loss=0.1", "faults.data_loss=0.1"},
		"one sensed": {"mac.policy=whittle", "mac.learning=informed"},
		"weak link":  {"link.snr=6dB"},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, overrides, func(s stage) {
				tx, rx := s.pair()
				s.pass(120 * s.Slot)
				s.wantClean(rx)
				// Any one channel is free in 60% of slots, and the pair has to meet first.
				if got := rx.Node.Status().Used; got < 50 {
					t.Errorf("%v of 120 slots were used", got)
				}
				if sent, answered := tx.Node.Status(), rx.Node.Status(); sent.LateBursts+answered.LateBursts+sent.MissedSlots > 0 {
					t.Errorf("the budget was not kept: %+v, %+v", sent.Counts, answered.Counts)
				}
				if v := s.Verdict(); v.Unexplained > 0 {
					t.Errorf("%v of overlap followed no missed detection", v.Unexplained)
				}
			})
		})
	}
}

func TestEveryCollisionFollowsAMissedDetection(t *testing.T) {
	play(t, []string{"grid.primary.snr=-9dB"}, func(s stage) {
		s.pair()
		s.pass(150 * s.Slot)
		if v, collision := s.Verdict(), s.Air.Score().Collision(); collision == 0 || v.MissedDetections == 0 || v.Unexplained > 0 {
			t.Errorf("collision %v with %+v; want some, all explained", collision, v)
		}
	})
}

func TestShortestSlotCanBeKept(t *testing.T) {
	s, err := config.ParseScenario("test.toml", threeChannels, []string{"mac.slot=5ms"})
	if err != nil {
		t.Fatal(err)
	}
	_, err = testbed.New(s, &s.Common, 0, nil)
	if err == nil {
		t.Fatal("a slot of 5 ms was accepted")
	}
	shortest := err.Error()[strings.LastIndex(err.Error(), " ")+1:]
	play(t, []string{"mac.slot=" + shortest}, func(s stage) {
		tx, rx := s.pair()
		s.pass(150 * s.Slot)
		s.wantClean(rx)
		if counts := tx.Node.Status().Counts; counts.LateBursts+counts.MissedSlots > 0 {
			t.Errorf("with slots of %v: %+v", s.Slot, counts)
		}
	})
}

func TestPairMeetsAgain(t *testing.T) {
	const limit = 150 // slots
	for name, upset := range map[string]func(s stage, tx, rx *testbed.Member) *testbed.Member{
		"after the transmitter restarts": func(s stage, tx, rx *testbed.Member) *testbed.Member {
			tx.Stop()
			s.pass(1234 * time.Millisecond)
			s.start(config.Transmitter)
			return rx
		},
		"after the receiver restarts": func(s stage, _, rx *testbed.Member) *testbed.Member {
			rx.Stop()
			s.pass(1234 * time.Millisecond)
			return s.start(config.Receiver)
		},
		"after being cut off": func(s stage, _, rx *testbed.Member) *testbed.Member {
			s.Air.Sever(true)
			s.pass(20 * time.Second)
			s.Air.Sever(false)
			return rx
		},
		"after both radios were unplugged": func(s stage, tx, rx *testbed.Member) *testbed.Member {
			tx.Radio.Unplug(true)
			rx.Radio.Unplug(true)
			s.pass(s.Slot)
			airtime := s.Air.Score()
			s.pass(3 * time.Minute)
			if got := tx.Node.Status(); got.Phase != node.PhaseRadioLost || got.RadioLosses != 1 || tx.Node.Stalled() {
				t.Errorf("while unplugged: %+v", got)
			}
			if got := s.Air.Score(); got.Throughput()*got.Elapsed.Seconds() > airtime.Throughput()*airtime.Elapsed.Seconds()+1e-6 {
				t.Error("an unplugged radio sent")
			}
			tx.Radio.Unplug(false)
			rx.Radio.Unplug(false)
			return rx
		},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, []string{"radio.clock_skew_ppm=50"}, func(s stage) {
				tx, rx := s.pair()
				s.pass(40 * s.Slot)
				rx = upset(s, tx, rx)
				if took := s.untilDelivery(rx, limit); took > limit {
					t.Errorf("nothing arrived in %d slots", limit)
				}
				s.wantClean(rx)
			})
		})
	}
}

func TestIdlePairStaysQuietAndCarriesAReply(t *testing.T) {
	play(t, nil, func(s stage) {
		var replies [][]byte
		tx := s.start(config.Transmitter, func(m *testbed.Member) {
			m.LinkConfig.Source, m.LinkConfig.Deliver = nil, func(p []byte) { replies = append(replies, p) }
		})
		s.start(config.Receiver, func(m *testbed.Member) { m.LinkConfig.Deliver = func(p []byte) { m.Node.Send(p) } })
		s.pass(3 * time.Second)
		busy := func() float64 { score := s.Air.Score(); return score.Throughput() * score.Elapsed.Seconds() }
		before := busy()
		s.pass(10 * time.Second)
		if share := (busy() - before) / 10; share == 0 || share > 0.03 || tx.Node.Status().Phase != node.PhaseLinked {
			t.Errorf("an idle pair is %s and on the air for %.3f of the time", tx.Node.Status().Phase, share)
		}
		ping := bytes.Repeat([]byte("ping"), 300)
		tx.Node.Send(ping)
		s.pass(20 * s.Slot)
		if len(replies) != 1 || !bytes.Equal(replies[0], ping) {
			t.Errorf("%d replies came back", len(replies))
		}
	})
}

// decisions collects the ends of the slots that a node decides in.
type decisions struct {
	node.Unobserved
	ends []time.Duration
}

func (d *decisions) Decided(decision node.Decision) { d.ends = append(d.ends, decision.End) }

func TestEpochAlignsTheSlots(t *testing.T) {
	const phase = 13 * time.Millisecond
	for _, epoch := range []time.Time{time.Unix(1_800_000_000, 0).Add(phase), time.Unix(-1000, 0).Add(phase)} {
		play(t, []string{"mac.slot=50ms"}, func(s stage) {
			var seen decisions
			s.start(config.Monitor, func(m *testbed.Member) {
				settings := *m.NodeConfig.Settings
				settings.MAC.Epoch = epoch
				m.NodeConfig.Settings, m.NodeConfig.Observers = &settings, []node.Observer{&seen}
			})
			s.pass(time.Second)
			if len(seen.ends) < 10 || slices.ContainsFunc(seen.ends, func(end time.Duration) bool { return end%s.Slot != phase }) {
				t.Errorf("with the epoch %v, slots ended at %v", epoch, seen.ends)
			}
		})
	}
}

func TestMonitorLearnsAndSendsNothing(t *testing.T) {
	play(t, nil, func(s stage) {
		monitor := s.start(config.Monitor)
		s.pass(1500 * s.Slot)
		status := monitor.Node.Status()
		wrong := func(e slotted.Estimate) bool { return math.Abs(e.P01-0.3) > 0.06 || math.Abs(e.P11-0.8) > 0.06 }
		if slices.ContainsFunc(status.Learned.Slotted, wrong) || status.Throughput() < 0.7 || s.Air.Score().Throughput() > 0 {
			t.Errorf("learned %+v with a throughput of %v; the air saw %+v", status.Learned.Slotted, status.Throughput(), s.Air.Score())
		}
		if got := s.Verdict().Errors(); got.FalseAlarm > 0.01 || got.MissedDetection > 0.01 {
			t.Errorf("sensing errs at %+v, more than the 0.01 configured", got)
		}
	})
}

func TestSameSeedSameRun(t *testing.T) {
	run := func() (airtime []time.Duration) {
		play(t, []string{"faults.ack_loss=0.2"}, func(s stage) {
			s.pair()
			s.pass(40 * s.Slot)
			for _, channel := range s.Air.Score().Channels {
				airtime = append(airtime, channel.Airtime)
			}
		})
		return airtime
	}
	if first, second := run(), run(); !slices.Equal(first, second) || slices.Max(first) == 0 {
		t.Errorf("airtimes were %v, then %v", first, second)
	}
}
