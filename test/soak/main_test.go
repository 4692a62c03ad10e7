//go:build system && linux

// Package soak runs cogmac for long, at size, and under faults. Each test has a short form, and a
// long one that COGMAC_LONG=1 selects. docs/measurements/soak.md has the results.
package soak

import (
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/port"
	"github.com/cogmac/cogmac/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// size picks a value for the form that is running.
func size[T any](short, long T) T {
	if os.Getenv("COGMAC_LONG") != "" {
		return long
	}
	return short
}

func parse(t testing.TB, scenario string, overrides ...string) *config.Scenario {
	t.Helper()
	s, err := config.ParseScenario("soak.toml", scenario, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// primaryFor returns traffic that suits a protocol, and is quick enough for its limit to bind.
func primaryFor(protocol config.Protocol) string {
	if protocol == config.Slotted {
		return "{ p01 = 0.3, p11 = 0.8 }"
	}
	return `{ mean_free = "3s", mean_busy = "1s" }`
}

// checkLimit holds the ground truth to a protocol's limit, and returns it as a multiple of that.
// The slotted protocol's is p_md. Excused is overlap that is put down to the luck of a short run.
func checkLimit(t *testing.T, s *config.Scenario, score hwsim.Score, excused time.Duration) (multiple float64) {
	t.Helper()
	var airtime, overlap time.Duration
	for _, c := range score.Channels {
		airtime, overlap = airtime+c.Airtime, overlap+c.Overlap
	}
	if airtime == 0 {
		t.Error("nothing was sent")
	}
	hold := func(overlap, of time.Duration, limit float64) {
		const tolerance = 1.05
		if float64(overlap-excused) > tolerance*limit*float64(of) {
			t.Errorf("%v of overlap in %v is over the limit of %v", overlap, of, limit)
		}
		multiple = max(multiple, float64(overlap)/float64(max(of, 1))/limit)
	}
	for i, c := range score.Channels {
		switch s.MAC.Protocol {
		case config.Slotted:
			hold(c.Overlap, c.Busy, s.Sensing.MissedDetection)
		case config.UnslottedMulti:
			hold(c.Overlap, c.Busy, s.Channels[i].InterferenceLimit)
		case config.UnslottedSingle:
			hold(overlap, airtime, s.MAC.CollisionLimit)
			return multiple
		}
	}
	return multiple
}

func checkPayloads(t testing.TB, tally port.Tally) {
	t.Helper()
	if tally.Intact == 0 || tally.Corrupt+tally.Duplicated+tally.OutOfOrder > 0 {
		t.Errorf("payloads: %+v; want some, all intact, once and in order", tally)
	}
}

func newKeyFile(t *testing.T) string {
	return harness.WriteFile(t, "pair.key", string(link.NewKey().Text()))
}
