//go:build system && linux

package system

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

// The manual's procedure, with the manual's file, on a bench with no primary.
func TestSystemFirstLight(t *testing.T) {
	manual, err := os.ReadFile("../../docs/hardware.md")
	if err != nil {
		t.Fatal(err)
	}
	_, file, _ := strings.Cut(string(manual), `role = "transmitter"`)
	file, _, _ = strings.Cut(file, "```")
	dir := t.TempDir()
	file = strings.Replace(file, "pair.key", filepath.Join(dir, "pair.key"), 1)

	bus := rig.New(t, harness.StartAir(t, usbChannels([]string{""}, "")).Socket)
	bus.AddHackRF(rig.Options{Serial: "a1", PPM: 8})
	bus.AddHackRF(rig.Options{Serial: "b2", PPM: -8})
	run := func(args ...string) string {
		cmd := bus.Attach(harness.Cogmac(t, args...))
		cmd.Dir = dir
		return harness.Run(t, cmd).Stdout()
	}
	wantText(t, run("doctor"), "00a1", "00b2")
	run("keygen", "pair.key")
	calibrated := func(role, serial string) string {
		text, floor := strings.Replace(file, `"a1"`, strconv.Quote(serial), 1), filepath.Join(dir, role+"-floor.json")
		t.Log(run("calibrate", harness.WriteFile(t, "node.toml", "role = "+strconv.Quote(role)+text), "--output", floor))
		text += "\n[sensing]\ncalibration = " + strconv.Quote(floor) + "\n"
		t.Log(run("check", harness.WriteFile(t, "node.toml", "role = "+strconv.Quote(role)+text)))
		return text
	}
	tx, rx := calibrated("transmitter", "a1"), calibrated("receiver", "b2")

	pair := hackRFPair{rx: startUSBNode(t, bus, "receiver", rx)}
	pair.tx = startUSBNode(t, bus, "transmitter", tx)
	pair.awaitDelivery(t, 10_000)
}
