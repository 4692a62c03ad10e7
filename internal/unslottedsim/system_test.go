//go:build system

package unslottedsim_test

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/trace"
	"github.com/cogmac/cogmac/internal/unslottedsim"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/harness"
)

// rssiTraffic replays a trace on five channels, each starting a fifth further into it.
func rssiTraffic(t *testing.T, name string) (primaries []traffic.Model) {
	t.Helper()
	traces, err := trace.Load(harness.Recording(t, name), make([]radio.Band, 1))
	if err != nil {
		t.Fatal(err)
	}
	busy := traces[0].Busy(-90)
	for i := range 5 {
		start := i * len(busy) / 5
		primaries = append(primaries, traffic.Trace{Busy: slices.Concat(busy[start:], busy[:start]), Step: 100 * time.Millisecond})
	}
	return primaries
}

// eachCase runs a check of a blind, guarded pair on every law and trace, in both protocols. The
// long form repeats them all with perfect sensing.
func eachCase(t *testing.T, check func(t *testing.T, name string, c unslottedsim.Config)) {
	errorRates := []mac.SensingErrors{onePercent}
	if os.Getenv("COGMAC_LONG") != "" {
		errorRates = append(errorRates, mac.SensingErrors{})
	}
	for _, errs := range errorRates {
		for access, protocol := range []string{unslotted.TwoPeriod: "multi", unslotted.SingleChannel: "single"} {
			limit, found := protocols[unslotted.Access(access)]
			if !found {
				continue
			}
			for _, name := range append(traffic.LawNames(), "rssi_meyer_heavy.txt", "rssi_ttx4_demo.txt") {
				t.Run(fmt.Sprintf("errors %v/%s/%s", errs.FalseAlarm, protocol, name), func(t *testing.T) {
					primaries := rssiTraffic
					if slices.Contains(traffic.LawNames(), name) {
						primaries = func(t *testing.T, name string) []traffic.Model { return paperTraffic(t, name) }
					}
					check(t, name, blind(unslotted.Access(access), limit, primaries(t, name), errs))
				})
			}
		}
	}
}

func TestSystemLimitHoldsOnAnyTraffic(t *testing.T) {
	eachCase(t, func(t *testing.T, name string, c unslottedsim.Config) {
		score := runFor(t, newPair(t, c), 200_000*second)
		got := overlaps(c, score)
		t.Logf("%.3f to %.3f times the limit; R = %.4f", slices.Min(got), slices.Max(got), score.Throughput())
		expectOverlaps(t, c, score, 0.1, 1.05)
		if name != "exponential" {
			return
		}
		share := score.Throughput() / optimum(t, c)
		if t.Logf("%.1f%% of the optimum", 100*share); share < 0.96 {
			t.Error("want at least 96%")
		}
	})
}

func TestSystemLimitHoldsFromTheStart(t *testing.T) {
	const runs = 100
	eachCase(t, func(t *testing.T, _ string, c unslottedsim.Config) {
		means := make([]float64, len(c.Primaries))
		for pair := range seeded(t, c, runs) {
			for i, multiple := range overlaps(c, runFor(t, pair, 600*second)) {
				means[i] += multiple / runs
			}
		}
		worst := slices.Max(means)
		if t.Logf("at most %.3f times the limit", worst); worst > 1.1 || worst == 0 {
			t.Error("want more than 0, and at most 1.1")
		}
	})
}
