//go:build system && linux

package soak

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/test/harness"
)

const saver = `
role = "monitor"
[radio]
driver = "hwsim"
[http]
listen = "off"
[state]
file = "state/node.json"
interval = "10ms"
[[channel]]
frequency = "915MHz"
traffic = { p01 = 0.3, p11 = 0.8 }
`

// A save is under way for as long as its temporary file exists, so that is when the kill is aimed.
func TestSystemSoakKillWhileSaving(t *testing.T) {
	path := harness.WriteFile(t, "node.toml", saver)
	files := func() (names []string) {
		entries, _ := os.ReadDir(filepath.Join(filepath.Dir(path), "state")) // absent before the first save
		for _, entry := range entries {
			if entry.Name() != "node.json.lock" {
				names = append(names, entry.Name())
			}
		}
		return names
	}
	start := func(says string) *harness.Process {
		daemon := harness.Start(t, harness.Cogmac(t, "run", path))
		daemon.AwaitLog(20*time.Second, says)
		return daemon
	}
	start("phase changed").Stop()

	kills, inSave := 0, 0
	for deadline := time.Now().Add(size(time.Minute, 5*time.Minute)); inSave < size(10, 300); kills++ {
		if time.Now().After(deadline) {
			t.Fatalf("only %d of %d kills fell in a save", inSave, kills)
		}
		daemon := start(restored)
		for before, giveUp := files(), time.Now().Add(time.Second); slices.Equal(files(), before) && time.Now().Before(giveUp); {
			continue
		}
		for delay := time.Now().Add(rand.N(200 * time.Microsecond)); time.Now().Before(delay); {
			continue // a sleep would overshoot the save
		}
		daemon.Kill()
		switch left := files(); len(left) {
		case 1:
		case 2:
			inSave++
		default:
			t.Fatalf("files pile up: %q", left)
		}
	}
	start(restored).Stop()
	if left := files(); len(left) != 1 {
		t.Errorf("a clean run left %q", left)
	}
	t.Logf("%d of %d kills fell in a save", inSave, kills)
}
