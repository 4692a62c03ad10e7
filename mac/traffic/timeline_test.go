package traffic_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/test/property"
)

const slot = 10 * time.Millisecond

func at(slots int) time.Duration { return time.Duration(slots) * slot }

func TestSlottedTimelineFollowsItsChain(t *testing.T) {
	const slots, tolerance = 200_000, 0.01
	for _, chain := range []traffic.Chain{{P01: 0.2, P11: 0.8}, {P01: 0.9, P11: 0.1}, {P01: 1, P11: 0}, {P01: 0.05, P11: 0.5}} {
		tl := traffic.NewTimeline(traffic.Slotted{Chain: chain, Slot: slot}, 1, 0)
		from, toFree := map[bool]float64{}, map[bool]float64{}
		for j := range slots {
			tl.Forget(at(j))
			busy := tl.BusyAt(at(j))
			from[busy]++
			if !tl.BusyAt(at(j + 1)) {
				toFree[busy]++
			}
		}
		got := traffic.Chain{P01: toFree[true] / from[true], P11: toFree[false] / from[false]}
		if math.Abs(got.P01-chain.P01) > tolerance || math.Abs(got.P11-chain.P11) > tolerance {
			t.Errorf("counted %+v from %+v", got, chain)
		}
	}
}

func TestAbsorbingChainsStayPut(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for chain, want := range map[traffic.Chain]time.Duration{{P01: 0, P11: 0.5}: year, {P01: 0.5, P11: 1}: 0} {
		if got := traffic.NewTimeline(traffic.Slotted{Chain: chain, Slot: slot}, 3, 1).BusyTime(0, year); got != want {
			t.Errorf("%+v is busy for %v of a year, want %v", chain, got, want)
		}
	}
}

func TestTimelineAnswersDoNotDependOnTheQuestions(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		chain := traffic.Chain{P01: rapid.Float64Range(0, 1).Draw(t, "p01"), P11: rapid.Float64Range(0, 1).Draw(t, "p11")}
		model, seed := traffic.Slotted{Chain: chain, Slot: slot}, rapid.Uint64().Draw(t, "seed")
		first := rapid.IntRange(0, 3000).Draw(t, "first")
		last := first + rapid.IntRange(0, 100).Draw(t, "slots")

		var bySlot, byPeriod time.Duration
		plain := traffic.NewTimeline(model, seed, 2)
		for j := last - 1; j >= first; j-- {
			if plain.BusyAt(at(j)) {
				bySlot += slot
			}
		}
		forgetful := traffic.NewTimeline(model, seed, 2)
		forgetful.Forget(at(first))
		for start, end := range forgetful.BusyPeriods(at(first), at(last)) {
			byPeriod += end - start
		}
		if got := forgetful.BusyTime(at(first), at(last)); got != bySlot || byPeriod != bySlot {
			t.Fatalf("busy for %v in all, %v by period and %v by slot", got, byPeriod, bySlot)
		}
	})
}

func ExampleChange() {
	leaves := traffic.Change{Before: traffic.Constant{Busy: true}, After: traffic.Constant{}, At: 3 * time.Second}
	fmt.Println(traffic.NewTimeline(leaves, 1, 0).BusyTime(time.Second, time.Minute))
	// Output: 2s
}
