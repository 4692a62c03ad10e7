//go:build !purego

package phy

import "testing"

func TestFiltersMatchWithoutAVX512(t *testing.T) {
	defer func(had bool) { hasAVX512 = had }(hasAVX512)
	hasAVX512 = false
	TestFiltersMatchThePlainSums(t)
}
