package slotted

import (
	"cmp"
	"slices"

	"github.com/cogmac/cogmac/mac/traffic"
)

// DelayedStateBound returns the paper's bound R on throughput per slot: that of a pair who both
// know every channel's true state in the slot before. Each chain has a bandwidth, and R is in its
// unit. It panics if there are fewer bandwidths than chains.
//
// The paper sums over 2^N joint states. But R is the mean of the greatest of N independent values
// with two outcomes each, which needs only a sort.
func DelayedStateBound(chains []traffic.Chain, bandwidths []float64) float64 {
	// better is the higher of the two rewards that a channel can promise, and its chance.
	type better struct{ reward, chance float64 }
	offers := make([]better, len(chains))
	assured := 0.0
	for i, chain := range chains {
		high, low, chance := chain.P11, chain.P01, chain.Stationary()
		if low > high {
			high, low, chance = low, high, 1-chance
		}
		offers[i] = better{high * bandwidths[i], chance}
		assured = max(assured, low*bandwidths[i])
	}
	slices.SortFunc(offers, func(a, b better) int { return cmp.Compare(b.reward, a.reward) })

	bound, noneHigher := assured, 1.0
	for _, offer := range offers {
		bound += noneHigher * offer.chance * max(offer.reward-assured, 0)
		noneHigher *= 1 - offer.chance
	}
	return bound
}
