//go:build system && linux

package soak

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
	usb "github.com/cogmac/cogmac/test/rig"
)

const hackRFSettings = `[radio]
driver = "hackrf"
serial = %q
sample_rate = %q
[transmit]
enabled = true
bands = ["902MHz..928MHz"]
`

// logLibraries logs how much of each library's code and data a process has resident.
func logLibraries(t *testing.T, n *polledNode, libraries ...string) {
	mappings, err := os.ReadFile(fmt.Sprintf("/proc/%d/smaps", n.PID()))
	if err != nil {
		t.Fatal(err)
	}
	for _, library := range libraries {
		total := 0
		for _, match := range regexp.MustCompile(`(?s)/`+library+`.*?\nRss: +(\d+)`).FindAllSubmatch(mappings, -1) {
			kib, _ := strconv.Atoi(string(match[1]))
			total += kib
		}
		if total == 0 {
			t.Errorf("the %s has not loaded %s", n.role, library)
		}
		t.Logf("of the %s's, %s: %d KiB", n.role, library, total)
	}
}

// startUSBAir returns a bus on an air with five channels, and the settings that its nodes share.
func startUSBAir(t *testing.T, protocol config.Protocol) (bus *usb.Rig, shared string) {
	slots := ""
	if protocol == config.Slotted {
		slots = "slot = \"250ms\"\nepoch = 2026-01-01T00:00:00Z"
	}
	shared = fmt.Sprintf(wideSettings, protocol, slots)
	return usb.New(t, harness.StartAir(t, shared+"primary = "+primaryFor(protocol)).Socket), shared
}

// The makers' libraries and our drivers hold buffers that a node on the air driver does not.
func TestSystemSoakMemoryOverUSB(t *testing.T) {
	if !size(false, true) {
		t.Skip("set COGMAC_LONG=1: it takes minutes")
	}
	key := newKeyFile(t)
	pair := func(name string, protocol config.Protocol, rate, record string) {
		t.Run(name, func(t *testing.T) {
			bus, shared := startUSBAir(t, protocol)
			file := record + shared + fmt.Sprintf(saturatedSettings, primaryFor(protocol), key)
			start := func(role config.Role, serial string) *polledNode {
				bus.AddHackRF(usb.Options{Serial: serial, Site: string(role)})
				return startPolledNode(t, role, file+fmt.Sprintf(hackRFSettings, serial, rate), bus)
			}
			tx, rx := start(config.Transmitter, "a1"), start(config.Receiver, "b2")
			checkMemory(t, deliveredMetric, enoughBytes, tx, rx)
			logLibraries(t, tx, "libusb-standin", "libhackrf")
		})
	}
	for _, rate := range []string{"8MHz", "20MHz"} {
		for _, protocol := range config.Protocols {
			pair("hackrf/"+rate+"/"+string(protocol), protocol, rate, "")
		}
	}
	pair("hackrf/8MHz/iq", config.UnslottedMulti, "8MHz", "iq = true")
	for _, protocol := range config.Protocols {
		t.Run("rtlsdr/"+string(protocol), func(t *testing.T) {
			bus, shared := startUSBAir(t, protocol)
			bus.AddDongle(usb.Options{Serial: "1"})
			monitor := startPolledNode(t, config.Monitor, shared+"traffic = "+primaryFor(protocol)+"\n[radio]\ndriver = \"rtlsdr\"\n", bus)
			checkMemory(t, "cogmac_record_bytes_total", 10_000, monitor)
			logLibraries(t, monitor, "libusb-standin", "librtlsdr")
		})
	}
}
