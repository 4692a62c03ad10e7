// Package property runs property tests from a fixed seed, so that a run can be repeated.
// RAPID_SEED=0 draws a new one, and RAPID_CHECKS sets the number of cases.
package property

import (
	"flag"
	"os"

	"pgregory.net/rapid"
)

// The command line is parsed later, so -rapid.seed still wins.
func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			panic(err)
		}
	}
}

// Check is [rapid.Check].
func Check(t rapid.TB, property func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, property) //nolint:forbidigo // this is the seeded way in
}
