//go:build system

package node_test

import (
	"math"
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
)

// unslottedLength returns a run's length, which the long form multiplies by ten.
func unslottedLength(short time.Duration) string {
	if os.Getenv("COGMAC_LONG") != "" {
		short *= 10
	}
	return "duration=" + short.String()
}

func runPair(t *testing.T, scenario *config.Scenario) *unslottedRig {
	t.Helper()
	return runUnslotted(t, scenario, func(r *unslottedRig) {
		tx := r.join(config.Transmitter)
		r.expectDelivery(r.join(config.Receiver), scenario.Length.Duration, oneChannel/4)
		if late := tx.Node.Status().LateBursts; late > 0 {
			t.Errorf("%d bursts were late", late)
		}
	})
}

// Both levels meet the same primaries, but sense them at instants that soon differ.
func TestSystemUnslottedIQIsWithinThreePercentOfStateLevel(t *testing.T) {
	for name, radio := range map[string][]string{
		"no latency": nil,
		"slow radio": {"radio.turnaround=10ms", "radio.lump=8ms"},
	} {
		t.Run(name, func(t *testing.T) {
			inBothProtocols(t, func(t *testing.T, protocol string) {
				// One channel at a time is half the work, and half the evidence.
				length := map[string]time.Duration{multiAccess: 150 * time.Second, singleAccess: 400 * time.Second}[protocol]
				scenario := unslottedSettings(t, append([]string{
					protocol, unslottedLength(length), "mac.guard=false", "sensing.p_fa=0.001", "sensing.p_md=0.001", "sensing.snr=-3dB",
					"grid.count=2", "grid.step=220kHz", "grid.bandwidth=200kHz", "radio.sample_rate=600kHz", "channel.primary.mean_free=6s",
				}, radio...)...)
				iq := runPair(t, scenario).Air.Score().Throughput()
				scenario.Level = config.LevelState
				state, err := experiment.Runner{}.Run(t.Context(), scenario)
				if err != nil {
					t.Fatal(err)
				}
				t.Logf("R is %.4f at IQ level and %.4f at state level: %+.1f%%", iq, state.Throughput, 100*(iq/state.Throughput-1))
				if math.Abs(iq/state.Throughput-1) > 0.03 {
					t.Error("want them within 3%")
				}
			})
		})
	}
}

func TestSystemUnslottedKeepsItsLimitWithHackRFLatencies(t *testing.T) {
	inBothProtocols(t, func(t *testing.T, protocol string) {
		scenario := unslottedSettings(t, protocol, unslottedLength(200*time.Second), "mac.learning=posterior", "radio.profile=hackrf",
			"radio.sample_rate=1MHz", "grid.count=2", "channel.primary.mean_free=8s", "channel.primary.mean_busy=2s", "channel.primary.law=uniform")
		score := runPair(t, scenario).Air.Score()
		overlap := score.Collision() / scenario.MAC.CollisionLimit
		if protocol == multiAccess {
			overlap = max(score.Channels[0].Interference(), score.Channels[1].Interference()) / scenario.MAC.InterferenceLimit
		}
		if t.Logf("%.2f times the limit; R = %.3f", overlap, score.Throughput()); overlap > 1.05 {
			t.Error("want at most 1.05")
		}
	})
}
