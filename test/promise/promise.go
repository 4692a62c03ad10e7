// Package promise holds the product to the names that users' programs may rely on. The text files
// beside it list them, one a line. A line may be added, but never changed or removed.
package promise

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Check fails unless the names are exactly those of a list. With COGMAC_PROMISE set it first adds
// the new ones.
func Check(t testing.TB, list string, names []string) {
	t.Helper()
	file := filepath.Join(moduleRoot(t), "test", "promise", list)
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, name := range lacking(promised, names) {
		t.Errorf("%s promises %q, which is gone: bring it back", list, name)
	}
	added := lacking(names, promised)
	if os.Getenv("COGMAC_PROMISE") == "" {
		for _, name := range added {
			t.Errorf("%q is not in %s: if it is to stay for good, run this test with COGMAC_PROMISE=1", name, list)
		}
		return
	}
	promised = slices.Sorted(slices.Values(append(promised, added...)))
	if err := os.WriteFile(file, []byte(strings.Join(promised, "\n")+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
}

// lacking returns the names that are not among the others, sorted and once each.
func lacking(names, others []string) []string {
	left := slices.DeleteFunc(slices.Sorted(slices.Values(names)), func(name string) bool { return slices.Contains(others, name) })
	return slices.Compact(left)
}

func moduleRoot(t testing.TB) string {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("promise: the test runs outside the module", err)
	return ""
}
