package slotted

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/test/property"
)

// chance draws from 0 to 1, with the ends and their surroundings well represented.
var chance = rapid.OneOf(
	rapid.Float64Range(0, 1),
	rapid.Map(rapid.IntRange(0, 1000), func(n int) float64 { return float64(n) / 1000 }),
	rapid.SampledFrom([]float64{0, 1e-7, 0.5, 0.999, 1 - 1e-7, 1}),
)

var anyChain = rapid.Custom(func(t *rapid.T) traffic.Chain {
	return traffic.Chain{P01: chance.Draw(t, "p01"), P11: chance.Draw(t, "p11")}
})

var anyDiscount = rapid.SampledFrom([]float64{0.01, 0.5, 0.9, 0.9999, 0.999999})

// The file was computed from the definition of the index, not from the closed form.
func TestWhittleIndexMatchesItsDefinition(t *testing.T) {
	file, err := os.Open("testdata/whittle-index.csv")
	must(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	must(t, err)
	if len(rows) != 225 {
		t.Fatalf("read %d rows, want a header and 224", len(rows))
	}
	for _, row := range rows[1:] {
		var x [5]float64
		for i := range x {
			x[i], err = strconv.ParseFloat(row[i], 64)
			must(t, err)
		}
		if got := WhittleIndex(traffic.Chain{P01: x[1], P11: x[2]}, x[3], x[0]); math.Abs(got-x[4]) > 1e-6 {
			t.Errorf("%v: got %.6f", row, got)
		}
	}
}

func TestWhittleIndexRisesFromTheBeliefToOne(t *testing.T) {
	const rounding = 1e-5 // a discount near 1 costs digits
	property.Check(t, func(t *rapid.T) {
		chain, b := anyChain.Draw(t, "chain"), anyDiscount.Draw(t, "discount")
		one := chance.Draw(t, "belief")
		other := rapid.OneOf(chance, rapid.Just(math.Nextafter(chain.Stationary(), 0))).Draw(t, "other belief")
		w, higher := min(one, other), max(one, other)
		low, high := WhittleIndex(chain, w, b), WhittleIndex(chain, higher, b)
		if !(w <= low+rounding && low <= high+rounding && high <= 1+rounding) {
			t.Fatalf("W(%g) = %g and W(%g) = %g", w, low, higher, high)
		}
	})
}

func TestWhittleShortcutsLoseNothing(t *testing.T) {
	channel := rapid.Custom(func(t *rapid.T) Channel {
		return Channel{Chain: anyChain.Draw(t, "chain"), Belief: chance.Draw(t, "belief"), Weight: rapid.Float64Range(0.5, 1).Draw(t, "weight")}
	})
	property.Check(t, func(t *rapid.T) {
		policy := whittle{anyDiscount.Draw(t, "discount")}
		view := View{Channels: rapid.SliceOfN(channel, 1, 12).Draw(t, "channels")}
		got := policy.worth(&view.Channels[policy.Access(&view)])
		for i := range view.Channels {
			if other := policy.worth(&view.Channels[i]); !(other <= got+1e-5) {
				t.Fatalf("chose a worth of %g, and channel %d has %g", got, i, other)
			}
		}
	})
}

// sumOverStates is the bound as the paper writes it.
func sumOverStates(chains []traffic.Chain, bandwidths []float64) (sum float64) {
	for states := range 1 << len(chains) {
		likelihood, best := 1.0, 0.0
		for i, chain := range chains {
			if states>>i&1 == 1 {
				likelihood, best = likelihood*chain.Stationary(), max(best, chain.P11*bandwidths[i])
			} else {
				likelihood, best = likelihood*(1-chain.Stationary()), max(best, chain.P01*bandwidths[i])
			}
		}
		sum += likelihood * best
	}
	return sum
}

func TestBoundEqualsTheSumOverAllStates(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		chains := rapid.SliceOfN(anyChain, 0, 8).Draw(t, "chains")
		bandwidths := rapid.SliceOfN(rapid.Float64Range(0.1, 3), len(chains), len(chains)).Draw(t, "bandwidths")
		if got, want := DelayedStateBound(chains, bandwidths), sumOverStates(chains, bandwidths); !(math.Abs(got-want) < 1e-12) {
			t.Fatalf("got %g, want %g", got, want)
		}
	})
}
