package testbed_test

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/radio"
)

// tardy is a radio that declares slack, and sends half of its bursts as late as they may go.
type tardy struct {
	radio.Transceiver
	rng *rand.Rand
}

func (r tardy) Info() radio.Info {
	info := r.Transceiver.Info()
	info.Latency.Slack = 5 * time.Millisecond
	return info
}

func (r tardy) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	if r.rng.IntN(2) == 0 {
		burst.Window.Start = burst.Window.End - r.Info().SampleRate.Duration(int64(len(burst.Samples)))
	}
	return r.Transceiver.Transmit(ctx, burst)
}

// gappy is a radio that often loses a long run of samples just after a frame has ended.
type gappy struct {
	radio.Transceiver
	rng *rand.Rand
	// ended says how long ago the peer's latest burst ended.
	ended func() time.Duration
}

func (r gappy) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	const gap, soon = 40 * time.Millisecond, 3 * time.Millisecond
	last := dst.Len() - 1
	if ago := r.ended(); last == 0 || ago < 0 || ago > soon || r.rng.IntN(4) > 0 {
		return r.Transceiver.Receive(ctx, center, from, dst)
	}
	head, err := r.Transceiver.Receive(ctx, center, from, dst.Slice(0, last))
	if err != nil {
		return head, err
	}
	tail, err := r.Transceiver.Receive(ctx, center, head.End+gap, dst.Slice(last, last+1))
	return radio.Capture{Span: radio.Span{Start: head.Start, End: tail.End}, Samples: dst.Len(), Dropped: true}, err
}

// noting is a radio that notes when its latest burst is to end.
type noting struct {
	radio.Transceiver
	end time.Duration
}

func (r *noting) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	r.end = burst.Window.End
	return r.Transceiver.Transmit(ctx, burst)
}

// The receiver times its answer from the end of the turn that it heard, so whatever makes that end
// late, or seem late, must not carry the answer past the time that was cleared. play checks that.
// The transmitter must also wait for such an answer.
func TestAnswersStayInTheClearedTime(t *testing.T) {
	for name, spoil := range map[string]func(tx, rx radio.Transceiver, rng *rand.Rand) (_, _ radio.Transceiver){
		"late bursts": func(tx, rx radio.Transceiver, rng *rand.Rand) (_, _ radio.Transceiver) {
			return tardy{tx, rng}, tardy{rx, rng}
		},
		"lost samples": func(tx, rx radio.Transceiver, rng *rand.Rand) (_, _ radio.Transceiver) {
			peer := &noting{Transceiver: tx}
			return peer, gappy{rx, rng, func() time.Duration { return peer.Now() - peer.end }}
		},
	} {
		for _, protocol := range config.Protocols {
			t.Run(name+"/"+string(protocol), func(t *testing.T) {
				overrides := []string{
					"mac.protocol=" + string(protocol), "mac.policy=", "mac.slot=150ms", "mac.longest_period=200ms",
					"grid.primary=", "grid.count=1", "radio.sample_rate=500kHz", "radio.drop_rate=0",
				}
				play(t, overrides, func(s stage) {
					var receiver *testbed.Member
					s.start(config.Transmitter, func(tx *testbed.Member) {
						receiver = s.start(config.Receiver, func(rx *testbed.Member) {
							tx.NodeConfig.Radio, rx.NodeConfig.Radio = spoil(tx.Radio, rx.Radio, rand.New(rand.NewPCG(1, 2)))
						})
					})
					s.pass(10 * time.Second)
					s.wantClean(receiver)
					if v := s.Verdict(); v.Errors().FalseAlarm > 0.01 {
						t.Errorf("the transmitter took answers for a primary: %+v", v)
					}
				})
			})
		}
	}
}
