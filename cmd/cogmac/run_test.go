package main

import (
	"encoding/json"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/harness"
)

const monitorOfARecording = `role = "monitor"
mac = { policy = "full", slot = "40ms" }
radio = { driver = "file", path = "band_915M_500k.cs8" }
http.listen = "off"
[[channel]]
frequency = "915.08MHz"
bandwidth = "100kHz"
`

func TestRunMonitorsARecordingToItsEnd(t *testing.T) {
	chain := traffic.Chain{P01: 0.2, P11: 0.7}
	primary := hwsim.Channel{
		Band: radio.Band{Center: 915.08 * radio.MHz, Width: 100 * radio.KHz}, Traffic: traffic.Slotted{Chain: chain, Slot: 40 * time.Millisecond},
	}
	air, err := hwsim.NewAir(hwsim.Config{Seed: 1, Clock: new(hwsim.VirtualClock), Channels: []hwsim.Channel{primary}})
	if err != nil {
		t.Fatal(err)
	}
	antenna, err := air.NewAntenna(hwsim.FrontEnd{SampleRate: 500 * radio.KHz, Format: radio.CS8})
	if err != nil {
		t.Fatal(err)
	}
	samples := radio.MakeSamples(radio.CS8, 24*500_000)
	antenna.Hear(915*radio.MHz, 0, samples)
	file := harness.WriteFile(t, "node.toml", monitorOfARecording)
	recording := filepath.Join(filepath.Dir(file), "band_915M_500k.cs8")
	if err := os.WriteFile(recording, samples.Bytes, 0o600); err != nil {
		t.Fatal(err)
	}

	got := cogmac(t, "run", file, "--json")
	var last report.Report
	if err := json.Unmarshal([]byte(got.stdout), &last); err != nil || got.status != 0 {
		t.Fatalf("%v in %+v", err, got)
	}
	if learned := last.Channels[0].Slotted; last.Slots < 580 || math.Abs(learned.P01-chain.P01) > 0.07 || math.Abs(learned.P11-chain.P11) > 0.07 {
		t.Errorf("learned %+v of %+v in %d slots", learned, chain, last.Slots)
	}

	if err := os.Truncate(recording, 100_001); err != nil {
		t.Fatal(err)
	}
	if got := cogmac(t, "run", file); got.status != exitBadInput || !strings.Contains(got.stderr, "truncated") {
		t.Errorf("half a sample gave %+v", got)
	}
}

func TestStatusSaysWhenNobodyAnswers(t *testing.T) {
	address := harness.FreeAddress(t)
	_, port, _ := strings.Cut(address, ":")
	for _, target := range []string{address, ":" + port, port} {
		if got := cogmac(t, "status", target); got.status != exitFailure || !strings.Contains(got.stderr, "no answer from "+address) {
			t.Errorf("%s: %+v", target, got)
		}
	}
}

func TestStatusAsksForTheMissingPort(t *testing.T) {
	if got := cogmac(t, "status", "localhost"); got.status != exitBadInput || !strings.Contains(got.stderr, "needs its port") {
		t.Errorf("got %+v", got)
	}
}

func TestATakenAddressIsBlamedOnWhatNamedIt(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	address := taken.Addr().String()
	file := harness.WriteFile(t, "node.toml", "role = 'monitor'\nradio.driver = 'hwsim'\nchannel.frequency = '915M'\nhttp.listen = '"+address+"'")
	for want, args := range map[string][]string{"http.listen": {"run", file}, "--listen": {"demo", "--listen", address}} {
		if got := cogmac(t, args...); got.status != exitFailure || !strings.Contains(got.stderr, want) || !strings.Contains(got.stderr, address) {
			t.Errorf("%s: got %+v, want status 1, %s and the address", args[0], got, want)
		}
	}
}
