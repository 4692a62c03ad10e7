//go:build system && linux

package soak

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
)

// The time counts from the new node's start, so it includes measuring the noise floor and the key's
// challenge. A restarted transmitter has no state file, which is the harder case.
func TestSystemSoakRestartRecovery(t *testing.T) {
	const n, target = 5, 4 * 5 * 5
	s := parse(t, band(config.Slotted, n), "grid.primary={p01=[0.1, 0.9], p11=[0.1, 0.9]}", "radio.sample_rate=1MHz")
	for _, role := range []config.Role{config.Transmitter, config.Receiver} {
		t.Run(string(role), func(t *testing.T) {
			var slots []float64
			for run := range size(12, 400) {
				rng := rand.New(rand.NewPCG(uint64(run), 0))
				play(t, s, run, func(ctx context.Context, p *pair) error {
					upTo := func(slots int64) time.Duration { return time.Duration(rng.Int64N(slots * int64(p.Slot))) }
					_, err := p.awaitDelivery(ctx)
					if err == nil {
						err = p.Sleep(ctx, upTo(30))
					}
					if err == nil {
						err = p.restart(ctx, role, p.Slot+upTo(10), false)
					}
					if err != nil {
						return err
					}
					wait, err := p.awaitDelivery(ctx)
					slots = append(slots, float64(wait)/float64(p.Slot))
					return err
				})
			}
			slices.Sort(slots)
			within, _ := slices.BinarySearch(slots, target)
			t.Logf("%d of %d trials within %d slots: median %.0f, 99%% within %.0f, worst %.0f",
				within, len(slots), target, slots[len(slots)/2], slots[(99*len(slots)-1)/100], slices.Max(slots))
			if 100*within < 99*len(slots) {
				t.Error("want 99%")
			}
		})
	}
}
