package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/test/harness"
)

// twoTunings is a node on hwsim with one busy channel, and an idle one too far off to share its tuning.
const twoTunings = `role = "monitor"
[radio]
driver = "hwsim"
[mac]
protocol = "unslotted-single"
[[channel]]
frequency = "915MHz"
traffic = { mean_free = "200ms", mean_busy = "200ms" }
[[channel]]
frequency = "925MHz"
`

func TestSenseARadioAndSimulateWhatItHeard(t *testing.T) {
	directory := t.TempDir()
	scenario := filepath.Join(directory, "band.toml")
	got := cogmac(t, "sense", harness.WriteFile(t, "node.toml", twoTunings), "--duration", "3s", "--scenario", scenario,
		"--annotations", filepath.Join(directory, "band.sigmf-meta"), "--rtl-power", filepath.Join(directory, "band.csv"))
	if got.status != 0 {
		t.Fatalf("got %+v", got)
	}
	states := map[string]int{}
	for line := range strings.Lines(got.stdout) {
		fields := strings.Split(strings.TrimSpace(line), ",")
		states[fields[1]+" "+fields[4]]++
	}
	if states["915000000 busy"] < 50 || states["915000000 free"] < 50 || states["925000000 free"] < 300 || states["925000000 busy"] > 5 {
		t.Errorf("got %v", states)
	}
	for _, protocol := range []string{"slotted", "unslotted-multi", "unslotted-single"} {
		if got := cogmac(t, "sim", scenario, "--set", "mac.protocol="+protocol, "--set", "duration=5s"); got.status != 0 {
			t.Errorf("%s: got %+v", protocol, got)
		}
	}
}

func TestSenseNamesBadUsage(t *testing.T) {
	recording := harness.WriteFile(t, "x_915M_250k.cu8", strings.Repeat("odd", 1001))
	for want, args := range map[string][]string{
		"--window":                           {recording, "--window", "0s"},
		"--channel":                          {recording, "--channel", "915MHz"},
		"--noise":                            {recording, "--noise", "2s:1s"},
		"--rate must":                        {recording, "--rate", "0"},
		"--rtl-power":                        {recording, "--interval", "10ms"},
		"takes the CSV":                      {recording, "--allow-truncated", "--summary", "-"},
		"lengthen --duration":                {recording, "--allow-truncated", "--duration", "1ms"},
		"is 250kHz, but it is read at 2.4Hz": {recording, "--allow-truncated", "--rate", "2.4"},
		"are cu8, but they are read as ci8":  {recording, "--allow-truncated", "--format", "cs8"},
		"truncated":                          {recording},
		"is empty":                           {"-", "--format", "cu8"},
		"no such file":                       {"missing.cu8"},
		"one window":                         {recording, "--allow-truncated"},
	} {
		if got := cogmac(t, append([]string{"sense"}, args...)...); got.status != exitBadInput || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%v: got %+v, want status 2 and %q", args, got, want)
		}
	}
}
