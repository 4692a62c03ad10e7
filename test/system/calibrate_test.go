//go:build system && linux

package system

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/calibrate"
	"github.com/cogmac/cogmac/radio/rtlsdr"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

func TestSystemCalibrateAHackRF(t *testing.T) {
	channels := usbChannels([]string{"", ""}, "")
	bus := rig.New(t, harness.StartAir(t, channels).Socket)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	floor := filepath.Join(t.TempDir(), "floor.json")
	node := func(gain string) string {
		return harness.WriteFile(t, "node.toml", "role = \"transmitter\"\n[radio]\ndriver = \"hackrf\"\nvga_gain = "+gain+
			"\n[sensing]\ncalibration = '"+floor+"'\n[link]\nallow_unauthenticated = true\n[transmit]\nenabled = true\nbands = [\"902MHz..928MHz\"]\n"+channels)
	}

	var report calibrate.Report
	printed := harness.Run(t, bus.Attach(harness.Cogmac(t, "calibrate", node("16"), "--duration", "200ms", "--json"))).Stdout()
	if err := json.Unmarshal([]byte(printed), &report); err != nil || len(report.Latencies) != 4 {
		t.Fatalf("got %v from %s", err, printed)
	}
	for _, l := range report.Latencies {
		if l.Trials == 0 || *l.Median <= 0 {
			t.Fatalf("%s was not timed: %s", l.Step, printed)
		}
		t.Logf("%s: median %v s, longest %v s, declared %v s", l.Step, *l.Median, *l.Longest, l.Declared)
	}

	rows := harness.Run(t, bus.Attach(harness.Cogmac(t, "sense", node("16"), "--duration", "500ms"))).Stdout()
	if free, busy := strings.Count(rows, ",free"), strings.Count(rows, ",busy"); free < 20 || busy > free/10 {
		t.Errorf("an idle band reads %d free and %d busy", free, busy)
	}
	louder := harness.Start(t, bus.Attach(harness.Cogmac(t, "sense", node("30"), "--duration", "500ms")))
	if louder.Wait(time.Minute) != 2 || !strings.Contains(louder.Stderr(), "its gain is 32dB, but the radio's is 46dB") {
		t.Errorf("got %s", louder.Stderr())
	}
}

// A mistuned dongle hears an empty band, so it would clear every one of the bursts that time the HackRF.
func TestSystemCalibrateTrustsNoMistunedDongle(t *testing.T) {
	channels := usbChannels([]string{""}, "")
	bus := rig.New(t, harness.StartAir(t, channels).Socket)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddDongle(rig.Options{Serial: "1", V4: true})
	doctor := harness.Start(t, bus.Attach(harness.Cogmac(t, "doctor")))
	doctor.Wait(time.Minute)
	mistuned := strings.Contains(doctor.Stdout(), rtlsdr.ErrOldLibrary.Error())

	node := harness.WriteFile(t, "node.toml", `role = "transmitter"
radio = { driver = "hackrf" }
sensing_radio = { driver = "rtlsdr" }
link = { allow_unauthenticated = true }
transmit = { enabled = true, bands = ["902MHz..928MHz"] }
`+channels)
	floor := filepath.Join(t.TempDir(), "floor.json")
	run := harness.Start(t, bus.Attach(harness.Cogmac(t, "calibrate", node, "--duration", "200ms", "--output", floor)))
	if refused := run.Wait(time.Minute) != 0 && strings.Contains(run.Stderr(), "would call busy channels free"); refused != mistuned {
		t.Errorf("the library mistunes the dongle: %v; calibrate refused it: %v, and printed:\n%s", mistuned, refused, run.Stdout())
	}
}
