package promise_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/test/promise"
)

// complaints stands in for a test that is expected to fail.
type complaints struct {
	testing.TB
	said []string
}

func (c *complaints) Errorf(format string, args ...any) {
	c.said = append(c.said, fmt.Sprintf(format, args...))
}

func TestAListGrowsOnRequestAndNeverShrinks(t *testing.T) {
	t.Chdir(t.TempDir())
	list := filepath.Join("test", "promise", "list.txt")
	for _, err := range []error{os.MkdirAll(filepath.Dir(list), 0o777), os.WriteFile("go.mod", nil, 0o666), os.WriteFile(list, []byte("kept\nold\n"), 0o666)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		setting, list string
		named         []string
	}{
		{"", "kept\nold\n", []string{`"old"`, `"new"`}},
		{"1", "kept\nnew\nold\n", []string{`"old"`}},
	} {
		t.Setenv("COGMAC_PROMISE", c.setting)
		got := complaints{TB: t}
		promise.Check(&got, "list.txt", []string{"new", "kept", "new"})
		if text, _ := os.ReadFile(list); string(text) != c.list || !slices.EqualFunc(got.said, c.named, strings.Contains) {
			t.Errorf("COGMAC_PROMISE=%s: left %q and said %q", c.setting, text, got.said)
		}
	}
}
