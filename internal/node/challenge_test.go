package node_test

import (
	"context"
	"slices"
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

func TestARecordingIsChallengedOnlyOnAFreeChannelAndOnlyOnce(t *testing.T) {
	const plays = 8
	for _, protocol := range config.Protocols {
		t.Run(string(protocol), func(t *testing.T) {
			// The primary is the weakest that must be protected, so every frame gets through it.
			scenario := unslottedSettings(t, "mac.protocol="+string(protocol), "mac.learning=posterior", "radio.profile=realistic", "grid.count=1",
				"channel.primary.law=periodic", "channel.primary.mean_free=900ms", "channel.primary.mean_busy=100ms", "channel.primary.snr=-5dB")
			bed, err := testbed.New(scenario, &scenario.Common, 0, &hwsim.VirtualClock{})
			if err != nil {
				t.Fatal(err)
			}
			player, err := bed.Air.NewAntenna(world.Radio(scenario, config.Transmitter).FrontEnd)
			if err != nil {
				t.Fatal(err)
			}
			script := func(r *unslottedRig) {
				tape, sent := r.record(2*plays), bursts{count: map[link.Kind]int{}}
				rx := r.join(config.Receiver, sent.watch)
				r.sleep(time.Second)
				// play returns how many of the bursts were heard, and how many answered.
				play := func(recorded []radio.Burst, primaryOn bool) (heard uint64, answered int) {
					clear(sent.count)
					before := rx.Node.Status().Link.Rejected
					for _, burst := range recorded {
						r.awaitPrimary(primaryOn)
						r.sleep(15 * time.Millisecond)
						player.Emit(burst.Center, player.Now()+time.Millisecond, burst.Samples)
					}
					r.sleep(500 * time.Millisecond)
					after := rx.Node.Status().Link.Rejected
					for _, n := range sent.count {
						answered += n
					}
					return after.Unproven + after.Replayed - before.Unproven - before.Replayed, answered
				}
				if heard, answered := play(tape[:plays], true); heard < plays/2 || answered > 0 {
					t.Errorf("over the primary, %d recordings were heard and %d answered", heard, answered)
				}
				if heard, answered := play(tape[plays:], false); answered < plays/2 {
					t.Errorf("on a free channel, %d recordings were heard and %d answered", heard, answered)
				}
				if heard, answered := play(tape[:2*plays-plays/2], false); heard < plays || answered > 0 {
					t.Errorf("played again, %d recordings were heard and %d answered", heard, answered)
				}
			}
			// The referee would count the player's airtime, so it is not asked.
			err = bed.Run(t.Context(), func(ctx context.Context) error {
				script(&unslottedRig{Testbed: bed, t: t, ctx: ctx})
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
}
