package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/config"
)

func TestInitWritesAFileAndNeverReplacesOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.toml")
	if got := cogmac(t, "init", "--driver", "RTL-SDR", path); got.status != 0 || got.stdout != "" {
		t.Fatalf("got %+v", got)
	}
	if node, err := config.LoadNode(path); err != nil || node.Role != config.Monitor || node.Radio.Driver != config.DriverRTLSDR {
		t.Fatalf("got %+v, %v, want a monitor on a dongle", node, err)
	}
	before, _ := os.ReadFile(path)
	got := cogmac(t, "init", "--scenario", path)
	if after, _ := os.ReadFile(path); got.status != exitBadInput || string(after) != string(before) {
		t.Errorf("a second init gave %+v, and the file changed: %v", got, string(after) != string(before))
	}
}

func TestInitPrintsAScenario(t *testing.T) {
	got := cogmac(t, "init", "--scenario", "--protocol", "unslotted-single")
	if s, err := config.ParseScenario("stdout", got.stdout, nil); err != nil || s.MAC.Protocol != config.UnslottedSingle {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestInitRefusesWhatMakesNoSense(t *testing.T) {
	t.Chdir(t.TempDir())
	for args, want := range map[string]string{
		"--role receiver --driver rtlsdr": "cannot transmit",
		"--driver hakrf":                  `did you mean "hackrf"?`,
		"--scenario --role monitor":       "scenario",
		"monitor":                         "use --role",
		"scenario":                        "use --scenario",
		"absent/node.toml":                "no such file",
	} {
		if got := cogmac(t, strings.Fields("init "+args)...); got.status != exitBadInput || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: got %+v, want status 2 and %q", args, got, want)
		}
	}
}
