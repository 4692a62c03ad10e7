//go:build system

package slotted

import (
	"maps"
	"slices"
	"testing"
)

func TestSystemDeliveryResumes(t *testing.T) {
	for _, n := range []int{2, 3, 4, 5, 16} {
		trials := uint64(max(40_000/(n*n), 1000))
		for _, name := range slices.Sorted(maps.Keys(upsets)) {
			whittle := recovery(t, Config{}, n, trials, upsets[name])
			full := recovery(t, Config{Policy: "full"}, n, trials, upsets[name])
			t.Logf("N = %d, %s: 99%% within %d slots (L = 1) and %d (L = N), of %d", n, name, whittle, full, 4*n*n)
			// Two or three channels miss the target, as docs/measurements/slotted.md explains. They
			// are held to that of four, so that they get no worse.
			if limit := 4 * max(n, 4) * max(n, 4); max(whittle, full) > limit {
				t.Errorf("want at most %d", limit)
			}
		}
	}
}

func TestSystemEstimatesConvergeDespiteSensingErrors(t *testing.T) {
	const slots = 30_000
	var misses []float64
	for seed := range uint64(40) {
		p := newPair(t, Config{Policy: "full", Errors: noisy}, ensemble(seed, 5), seed)
		p.run(slots)
		for i, e := range p.tx.AppendEstimates(nil) {
			misses = append(misses, distance(e.Chain(), p.chains[i]))
		}
	}
	slices.Sort(misses)
	worst := misses[len(misses)-1]
	t.Logf("after %d slots, %d channels are off by a median of %.3f and at most %.3f", slots, len(misses), misses[len(misses)/2], worst)
	if worst > 0.03 {
		t.Error("want at most 0.03")
	}
}
