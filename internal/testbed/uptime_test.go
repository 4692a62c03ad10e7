package testbed_test

import (
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
)

// A narrow counter of samples or time, anywhere between the radio and the link, would wrap in one of these.
func TestPairsWorkAcrossTheWrapsOfTime(t *testing.T) {
	const stretch = 500 * time.Millisecond
	for _, protocol := range config.Protocols {
		t.Run(string(protocol), func(t *testing.T) {
			// With no primary, the air has no history to draw for the years that are skipped.
			overrides := []string{"mac.protocol=" + string(protocol), "mac.policy=", "grid.primary=", "grid.count=1", "radio.sample_rate=500kHz"}
			play(t, overrides, func(s stage) {
				for _, wrap := range []time.Duration{
					1 << 32 * time.Microsecond, 1 << 33 * time.Microsecond, // 2^31 and 2^32 samples
					1 << 32 * time.Millisecond, 1 << 53, 1 << 28 * time.Second,
				} {
					s.pass(wrap - 4*stretch - s.Clock.Now())
					tx, rx := s.pair()
					s.pass(4 * stretch)
					before := rx.Verifier.Tally().Intact
					s.pass(stretch)
					if after := rx.Verifier.Tally().Intact - before; before == 0 || after < before/8 {
						t.Errorf("%d packets came in the %v before %v, and %d in the %v after", before, 4*stretch, wrap, after, stretch)
					}
					s.wantClean(rx)
					tx.Stop()
					rx.Stop()
				}
			})
		})
	}
}
