package testbed_test

import (
	"context"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/radio"
)

// slowHost is a radio on a host that takes a third of a burst's airtime to make its samples, which
// is much more than the budget allows.
type slowHost struct{ *hwsim.Radio }

func (h slowHost) Info() radio.Info {
	info := h.Radio.Info()
	info.Latency.Slack = 2 * time.Millisecond
	return info
}

func (h slowHost) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	if err := h.Wait(ctx, h.Now()+h.Info().SampleRate.Duration(int64(len(burst.Samples)/3))); err != nil {
		return radio.Span{}, err
	}
	return h.Radio.Transmit(ctx, burst)
}

func TestASlowHostShortensItsTurnsUntilTheyAreOnTime(t *testing.T) {
	play(t, []string{"mac.slot=120ms"}, func(s stage) {
		slow := func(m *testbed.Member) { m.NodeConfig.Radio = slowHost{m.Radio} }
		tx, rx := s.start(config.Transmitter, slow), s.start(config.Receiver, slow)
		s.pass(100 * s.Slot)
		s.wantClean(rx)
		if got := tx.Node.Status().Counts; got.LateBursts == 0 || got.LateBursts > got.Bursts/8 {
			t.Errorf("%d bursts were late and %d on time", got.LateBursts, got.Bursts)
		}
	})
}
