package node_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/radio"
)

// looseAntenna hears everything 6 dB lower while it is unplugged.
type looseAntenna struct {
	radio.Receiver
	unplugged bool
}

func (a *looseAntenna) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	capture, err := a.Receiver.Receive(ctx, center, from, dst)
	if a.unplugged {
		signal := make([]complex64, dst.Len())
		dsp.Decode(signal, dst)
		for i := range signal {
			signal[i] /= 2
		}
		dsp.Encode(dst, signal)
	}
	return capture, err
}

func TestANodeSaysWhatToDoAfterItsAntennaComesBack(t *testing.T) {
	var log strings.Builder
	runUnslotted(t, unslottedSettings(t, "mac.protocol=slotted", "mac.learning=posterior"), func(r *unslottedRig) {
		var antenna looseAntenna
		r.join(config.Monitor, func(m *testbed.Member) {
			antenna.Receiver = m.Radio
			m.NodeConfig.Radio, m.NodeConfig.Log = &antenna, slog.New(slog.NewTextHandler(&log, nil))
		})
		for _, step := range []struct {
			unplugged bool
			lasts     time.Duration
			warnings  int
		}{{false, 2 * time.Second, 0}, {true, 5 * time.Second, 0}, {false, 9 * time.Second, 0}, {false, 6 * time.Second, 1}} {
			antenna.unplugged = step.unplugged
			if r.sleep(step.lasts); strings.Count(log.String(), "antenna was plugged in or the gain raised, restart the node") != step.warnings {
				t.Errorf("after %+v the log is:\n%s", step, &log)
			}
		}
	})
}
