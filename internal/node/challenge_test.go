package node_test

import (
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
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/radio"
)

// recorder is a tap that keeps what a node sends.
type recorder struct{ bursts []radio.Burst }

func (*recorder) Received(radio.Hz, radio.Span, radio.Samples) {}

func (r *recorder) Transmitted(burst radio.Burst, _ radio.Span) {
	burst.Samples = slices.Clone(burst.Samples)
	r.bursts = append(r.bursts, burst)
}

// record returns the first bursts of a transmitter that nobody answers, and stops it.
func (r *unslottedRig) record(count int) []radio.Burst {
	var tape recorder
	tx := r.join(config.Transmitter, func(m *testbed.Member) { m.NodeConfig.Taps = []node.Tap{&tape} })
	defer tx.Stop()
	for len(tape.bursts) < count {
		r.sleep(100 * time.Millisecond)
	}
	return tape.bursts[:count]
}

// awaitPrimary lets time pass until the primary of channel 0 has just come, or just gone.
func (r *unslottedRig) awaitPrimary(comes bool) {
	const poll = time.Millisecond
	for _, want := range []bool{!comes, comes} {
		for r.sleep(poll); (r.Air.BusyTime(0, radio.Span{Start: r.Clock.Now() - poll, End: r.Clock.Now()}) > 0) != want; {
			r.sleep(poll)
		}
	}
}

// replayer plays recorded bursts to a receiver that has no live peer.
type replayer struct {
	*unslottedRig
	antenna *hwsim.Antenna
	rx      *testbed.Member
	sent    bursts
}

// play sends each burst soon after the primary has come, or gone, and counts the frames that the
// receiver heard and the bursts that it sent.
func (p replayer) play(recorded []radio.Burst, primaryOn bool) (heard uint64, answered int) {
	clear(p.sent.count)
	before := p.rx.Node.Status().Link.Rejected
	for _, burst := range recorded {
		p.awaitPrimary(primaryOn)
		p.sleep(15 * time.Millisecond)
		p.antenna.Emit(burst.Center, p.antenna.Now()+time.Millisecond, burst.Samples)
	}
	p.sleep(500 * time.Millisecond)
	after := p.rx.Node.Status().Link.Rejected
	for _, n := range p.sent.count {
		answered += n
	}
	return after.Unproven + after.Replayed - before.Unproven - before.Replayed, answered
}

func checkReplays(r *unslottedRig, antenna *hwsim.Antenna) {
	const plays = 8
	tape, p := r.record(2*plays), replayer{unslottedRig: r, antenna: antenna, sent: bursts{count: map[link.Kind]int{}}}
	p.rx = r.join(config.Receiver, p.sent.watch)
	r.sleep(time.Second)
	if heard, answered := p.play(tape[:plays], true); heard < plays/2 || answered > 0 {
		r.t.Errorf("over the primary, %d recordings were heard and %d answered", heard, answered)
	}
	if heard, answered := p.play(tape[plays:], false); answered < plays/2 {
		r.t.Errorf("on a free channel, %d recordings were heard and %d answered", heard, answered)
	}
	if heard, answered := p.play(tape[:2*plays-plays/2], false); heard < plays || answered > 0 {
		r.t.Errorf("played again, %d recordings were heard and %d answered", heard, answered)
	}
}

func TestARecordingIsChallengedOnlyOnAFreeChannelAndOnlyOnce(t *testing.T) {
	for _, protocol := range config.Protocols {
		t.Run(string(protocol), func(t *testing.T) {
			// The primary is the weakest that must be protected, so every frame gets through it.
			scenario := unslottedSettings(t, "mac.protocol="+string(protocol), "mac.learning=posterior", "radio.profile=realistic", "grid.count=1",
				"channel.primary.law=periodic", "channel.primary.mean_free=900ms", "channel.primary.mean_busy=100ms", "channel.primary.snr=-5dB")
			bed, err := testbed.New(scenario, &scenario.Common, 0, &hwsim.VirtualClock{})
			if err != nil {
				t.Fatal(err)
			}
			antenna, err := bed.Air.NewAntenna(world.Radio(scenario, config.Transmitter).FrontEnd)
			if err != nil {
				t.Fatal(err)
			}
			// The referee would count the recordings' airtime, so it is not asked.
			err = bed.Run(t.Context(), func(ctx context.Context) error {
				checkReplays(&unslottedRig{Testbed: bed, t: t, ctx: ctx}, antenna)
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAReceiverThatNeverFindsTheChannelFreeIsSilentAndSaysWhy(t *testing.T) {
	scenario := unslottedSettings(t, "mac.protocol=slotted", "grid.count=1", "channel.primary.law=periodic", "channel.primary.mean_free=1ms",
		"channel.primary.mean_busy=1h", "channel.primary.snr=-100dB", "channel.primary.receiver_snr=10dB", "mac.learning=posterior")
	var log strings.Builder
	sent := bursts{count: map[link.Kind]int{}}
	runUnslotted(t, scenario, func(r *unslottedRig) {
		r.join(config.Transmitter)
		r.join(config.Receiver, sent.watch, func(m *testbed.Member) { m.NodeConfig.Log = slog.New(slog.NewTextHandler(&log, nil)) })
		r.sleep(5 * time.Second)
	})
	if len(sent.count) > 0 || strings.Count(log.String(), "not answering a caller") != 1 {
		t.Errorf("it sent %v, and the log is:\n%s", sent.count, &log)
	}
}
