//go:build system

package slotted

import (
	"maps"
	"slices"
	"testing"
)

func TestSystemDeliveryResumes(t *testing.T) {
	for _, n := range []int{4, 5, 8, 16} {
		for _, name := range slices.Sorted(maps.Keys(upsets)) {
			whittle := recovery(t, Config{}, n, 1000, upsets[name])
			full := recovery(t, Config{Policy: "full"}, n, 1000, upsets[name])
			t.Logf("N = %d, %s: 99%% within %d slots (L = 1) and %d (L = N), of %d", n, name, whittle, full, 4*n*n)
			if max(whittle, full) > 4*n*n {
				t.Error("that is too slow")
			}
		}
	}
}
