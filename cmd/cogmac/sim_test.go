package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/experiment"
)

// briefSim runs a short form of the slotted example.
func briefSim(t *testing.T, args ...string) outcome {
	t.Helper()
	return cogmac(t, append([]string{"sim", "../../examples/slotted.toml", "--set", "runs=4", "--set", "slots=500"}, args...)...)
}

func TestSimPrintsTheFieldsThatScriptsRead(t *testing.T) {
	got := briefSim(t, "--json", "--set", "sensing.p_fa=0.1", "--set", "sensing.p_md=0.1")
	var fields struct {
		Throughput, Collision float64
		Delivered             *float64 `json:"delivered_bytes"`
		FalseAlarm            float64  `json:"p_fa"`
		Missed                float64  `json:"p_md"`
		CI95                  struct{ Throughput float64 }
		Details               struct{ Bound float64 }
		Channels              []struct {
			Interference float64
			Learned      struct{ P01, P11 float64 }
		}
	}
	if err := json.Unmarshal([]byte(got.stdout), &fields); err != nil || got.status != 0 || len(fields.Channels) != 5 {
		t.Fatalf("got %+v, %v", got, err)
	}
	channel := fields.Channels[0]
	if fields.Delivered == nil || min(fields.Throughput, fields.Collision, fields.FalseAlarm, fields.Missed,
		fields.CI95.Throughput, fields.Details.Bound, channel.Interference, channel.Learned.P01, channel.Learned.P11) <= 0 {
		t.Errorf("a field is missing from %s", got.stdout)
	}
	if text := briefSim(t); !strings.Contains(text.stdout, "slotted, whittle, posterior: 4 runs") || text.stderr != "" {
		t.Errorf("got %+v", text)
	}
}

func TestSimSweepsIntoCSVAndAPlot(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "loss.svg")
	got := briefSim(t, "--sweep", "faults.data_loss=0:1:0.5", "--plot", plot)
	rows, err := csv.NewReader(strings.NewReader(got.stdout)).ReadAll()
	if err != nil || len(rows) != 4 || rows[0][0] != "faults.data_loss" || rows[0][1] != "throughput" {
		t.Fatalf("got %+v, %v", got, err)
	}
	if rows[1][1] <= rows[2][1] || rows[3][1] != "0" {
		t.Errorf("throughput does not fall to nothing with loss:\n%s", got.stdout)
	}
	if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), "faults.data_loss = 0.5") {
		t.Errorf("the plot lacks a line: %v", err)
	}
	for _, jobs := range []string{"1", "16"} {
		if again := briefSim(t, "--sweep", "faults.data_loss=0:1:0.5", "--jobs", jobs); again.stdout != got.stdout {
			t.Errorf("%s jobs gave\n%s", jobs, again.stdout)
		}
	}

	var swept struct{ Sweep []experiment.Case }
	got = briefSim(t, "--sweep", "mac.policy=ucb,full", "--json")
	if err := json.Unmarshal([]byte(got.stdout), &swept); err != nil || len(swept.Sweep) != 2 ||
		swept.Sweep[1].Set["mac.policy"] != "full" || swept.Sweep[1].Policy != "full" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestSimRefusesBadInputBeforeRunning(t *testing.T) {
	folder := t.TempDir()
	for want, args := range map[string][]string{
		"mac.polcy":        {"--set", "mac.polcy=ucb"},
		"ack_loss":         {"--sweep", "faults.ack_loss=0,7"},
		"from:to:step":     {"--sweep", "runs=1:3"},
		".svg":             {"--plot", filepath.Join(folder, "plot.bmp")},
		"written: no such": {"--plot", filepath.Join(folder, "none", "plot.svg")},
		"room for":         {"--plot", filepath.Join(folder, "plot.svg"), "--sweep", "seed=1:50:1"},
		"--jobs":           {"--jobs", "-1"},
	} {
		got := briefSim(t, append(args, "--set", "slots=2000000000")...)
		if got.status != exitBadInput || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%q: got %+v, want status 2 and %q", args, got, want)
		}
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
}
