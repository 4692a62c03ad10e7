package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/calibrate"
	"github.com/cogmac/cogmac/test/harness"
)

// calibrationNode writes a node on a simulated radio with known delays, and returns its path.
func calibrationNode(t *testing.T, primary, more string) string {
	t.Helper()
	const channel = "[[channel]]\nfrequency = \"915MHz\"\n"
	scenario := harness.WriteFile(t, "air.toml", "[radio]\nprofile = \"realistic\"\nretune = \"3ms\"\nturnaround = \"7ms\"\ndrop_rate = 0\n"+channel+primary)
	return harness.WriteFile(t, "node.toml", "role = \"transmitter\"\n[radio]\ndriver = \"hwsim\"\nscenario = '"+scenario+"'\n"+channel+more)
}

const storesFloor = "[sensing]\ncalibration = \"floor.json\"\n"

func calibrateJSON(t *testing.T, node string) (report calibrate.Report) {
	t.Helper()
	got := cogmac(t, "calibrate", node, "--json", "--duration", "200ms")
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil || got.status != 0 {
		t.Fatalf("got %v from %+v", err, got)
	}
	return report
}

func TestCalibrateMeasuresFloorAndLatencies(t *testing.T) {
	report := calibrateJSON(t, calibrationNode(t, "", storesFloor+"[transmit]\nenabled = true\nbands = [\"902MHz..928MHz\"]\n"))
	if floor := report.Channels[0].Floor; math.Abs(float64(floor-(hwsim.DefaultNoiseFloor-10))) > 0.1 {
		t.Errorf("got a floor of %v", floor)
	}
	for i, want := range []float64{0.001, 0.003, 0.007, 0.007} {
		if l := report.Latencies[i]; l.Trials < 15 || *l.Longest < 0.85*want || *l.Longest > 1.01*want || l.Slow {
			t.Errorf("got %+v, want %v s", l, want)
		}
	}
}

func TestCalibrateSendsNothingUnlessEnabled(t *testing.T) {
	for _, l := range calibrateJSON(t, calibrationNode(t, "", storesFloor)).Latencies[2:] {
		if l.Trials != 0 || l.Median != nil || !strings.Contains(l.Skipped, "transmit.enabled") {
			t.Errorf("got %+v", l)
		}
	}
}

func TestCalibrationIsUsedAndAMismatchRefused(t *testing.T) {
	node := calibrationNode(t, "", storesFloor)
	calibrateJSON(t, node)
	// With no warm-up, the first window starts at once.
	if got := cogmac(t, "sense", node, "--duration", "10ms"); got.status != 0 || !strings.Contains(got.stdout, "\n0.003") {
		t.Errorf("got %+v", got)
	}
	if got := cogmac(t, "sense", node, "--duration", "10ms", "--channel", "868MHz:200kHz"); got.status != exitBadInput || !strings.Contains(got.stderr, "its frequency is") {
		t.Errorf("got %+v", got)
	}
}

func TestCalibrateRefuses(t *testing.T) {
	busy := calibrationNode(t, "primary = { p01 = 0.5, p11 = 0.5 }\n", storesFloor)
	plain := calibrationNode(t, "", "")
	// Its one burst comes after the first look, and is too brief to count by its share of the time.
	brief := calibrationNode(t, "primary = { trace = '"+harness.WriteFile(t, "levels.txt", strings.Repeat("0\n", 80)+"1\n"+strings.Repeat("0\n", 200))+
		"', step = \"10ms\", busy_above = 0.5, snr = 15 }\n", storesFloor)
	misnamed := calibrationNode(t, "", "[sensing]\ncalibration = \"node.toml\"\n")
	recorded := harness.WriteFile(t, "node.toml", "role = \"monitor\"\n[radio]\ndriver = \"file\"\npath = '"+
		harness.WriteFile(t, "915M_1000k.cs8", "\x01\x02\x03\x04")+"'\n[[channel]]\nfrequency = \"915.2MHz\"\n"+storesFloor)
	for want, c := range map[string]struct {
		status int
		args   []string
	}{
		"dummy load":                  {exitFailure, []string{busy}},
		"915MHz was busy":             {exitFailure, []string{brief}},
		"node.toml: is there already": {exitBadInput, []string{misnamed}},
		"recording is too short":      {exitBadInput, []string{recorded}},
		"nowhere to store":            {exitBadInput, []string{plain}},
		"not a calibration":           {exitBadInput, []string{plain, "--output", plain}},
		"no directory":                {exitBadInput, []string{plain, "--output", filepath.Join(t.TempDir(), "none", "floor.json")}},
	} {
		if got := cogmac(t, append([]string{"calibrate"}, c.args...)...); got.status != c.status || !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v, want status %d and %q", got, c.status, want)
		}
	}
	floor := filepath.Join(filepath.Dir(busy), "floor.json")
	if _, err := os.Stat(floor); err == nil {
		t.Error("a floor with a primary in it was stored")
	}
	got := cogmac(t, "calibrate", busy, "--force", "--duration", "50ms")
	if _, err := os.Stat(floor); err != nil || !strings.Contains(got.stdout, "Stored the floor") {
		t.Errorf("with --force: got %v and %+v", err, got)
	}
}
