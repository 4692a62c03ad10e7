//go:build system && linux

package system

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/rtltcp"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

// benchScenario has one channel that is always busy and one that is always free, far apart.
const benchScenario = `
[[channel]]
frequency = "915.25MHz"
bandwidth = "200kHz"
primary = { p01 = 0, p11 = 0, snr = "30dB" }

[[channel]]
frequency = "868.25MHz"
bandwidth = "200kHz"
`

// Tuned to these, a radio has the busy or the free channel channelOffset above its centre.
const (
	loudCenter, quietCenter = 915 * radio.MHz, 868 * radio.MHz
	channelOffset           = 250 * radio.KHz
)

func newBench(t *testing.T) (*harness.Air, *rig.Rig) {
	air := harness.StartAir(t, benchScenario)
	return air, rig.New(t, air.Socket)
}

func decodeSamples(s radio.Samples) []complex64 {
	samples := make([]complex64, s.Len())
	s.Decode(samples)
	return samples
}

// levelAt returns the power in about 100 kHz around offset.
func levelAt(samples []complex64, rate, offset radio.Hz) radio.DB {
	var power float64
	n, blocks := int(rate/(100*radio.KHz)), 0
	for at := 0; at+n <= len(samples); at, blocks = at+n, blocks+1 {
		var sum complex128
		for i, v := range samples[at : at+n] {
			sum += complex128(v) * cmplx.Rect(1, -2*math.Pi*float64(offset/rate)*float64(i))
		}
		power += math.Pow(cmplx.Abs(sum)/float64(n), 2)
	}
	return radio.Decibels(power / float64(blocks))
}

// hearsPrimary reports whether the channel above the centre stands out from its mirror image.
func hearsPrimary(s radio.Samples, rate radio.Hz) bool {
	samples := decodeSamples(s.Slice(0, min(s.Len(), 20_000)))
	return levelAt(samples, rate, channelOffset) > levelAt(samples, rate, -channelOffset)+10
}

func wantText(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}

func TestSystemRigHackRFInfo(t *testing.T) {
	_, bus := newBench(t)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddHackRF(rig.Options{Serial: "457863c82b1a5e4f"})
	p := harness.Run(t, bus.Attach(harness.Tool(t, "hackrf_info")))
	wantText(t, p.Stdout(), "Index: 1", "0000000000000000457863c82b1a5e4f", "HackRF One", "Firmware Version: 2022.09.1 (API:1.06)")
	if p.Stderr() != "" {
		t.Errorf("it complained: %s", p.Stderr())
	}
}

// The makers' recorders must get the air's signals at the right frequency, and no faster than real time.
func TestSystemRigRecorders(t *testing.T) {
	_, bus := newBench(t)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddDongle(rig.Options{Serial: "1"})
	for _, tt := range []struct {
		command string
		format  radio.Format
		rate    radio.Hz
	}{
		{"hackrf_transfer -f %.0f -s 8000000 -l 16 -g 16 -n 4000000 -r", radio.CS8, 8 * radio.MHz},
		{"rtl_sdr -f %.0f -s 2048000 -g 29.7 -n 1024000", radio.CU8, 2048 * radio.KHz},
		{"rtl_sdr -S -f %.0f -s 1024000 -g 29.7 -n 512000", radio.CU8, 1024 * radio.KHz},
	} {
		for _, center := range []radio.Hz{loudCenter, quietCenter} {
			path, began := filepath.Join(t.TempDir(), "samples"), time.Now()
			args := strings.Fields(fmt.Sprintf(tt.command, float64(center)))
			harness.Run(t, bus.Attach(harness.Tool(t, args[0], append(args[1:], path)...)))
			took := time.Since(began)
			data, _ := os.ReadFile(path)
			samples := radio.Samples{Format: tt.format, Bytes: data}
			if length := tt.rate.Duration(int64(samples.Len())); length != 500*time.Millisecond || took < length {
				t.Fatalf("%v recorded %v in %v", args, length, took)
			}
			if heard := hearsPrimary(samples, tt.rate); heard != (center == loudCenter) {
				t.Errorf("%v: heard the primary: %v", args, heard)
			}
		}
	}
}

// toneFile writes a tone on the channel above the centre, for hackrf_transfer.
func toneFile(t *testing.T, length time.Duration) string {
	samples := radio.MakeSamples(radio.CS8, int((8 * radio.MHz).Samples(length)))
	samples.Encode(toneBurst(length))
	return harness.WriteFile(t, "tone.cs8", string(samples.Bytes))
}

func toneBurst(length time.Duration) []complex64 {
	tone := make([]complex64, (8 * radio.MHz).Samples(length))
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(0.2, 2*math.Pi*float64(channelOffset/(8*radio.MHz))*float64(i)))
	}
	return tone
}

func TestSystemRigHackRFTransferSends(t *testing.T) {
	air, bus := newBench(t)
	device := bus.AddHackRF(rig.Options{Serial: "a1"})
	file := toneFile(t, 200*time.Millisecond)
	harness.Run(t, bus.Attach(harness.Tool(t, "hackrf_transfer", "-t", file, "-f", "868000000", "-s", "8000000")))
	want, _ := os.ReadFile(file)
	if s := device.State(); s.Mode != rig.Idle || strings.TrimRight(string(s.Sent), "\x00") != string(want) {
		t.Errorf("mode %d after sending %d bytes of %d", s.Mode, len(s.Sent), len(want))
	}
	if c := air.Score().Channels; c[0].Airtime != 0 || math.Abs(c[1].Airtime-0.2) > 0.002 {
		t.Errorf("the air scored %+v", c)
	}
}

// startRTLTCP runs Debian's server on the bus, and returns once it takes connections.
func startRTLTCP(t *testing.T, bus *rig.Rig, address string) *harness.Process {
	host, port, _ := strings.Cut(address, ":")
	harness.Tool(t, "rtl_tcp")
	p := harness.Start(t, bus.Attach(harness.Tool(t, "stdbuf", "-oL", "rtl_tcp", "-a", host, "-p", port)))
	harness.Eventually(t, 10*time.Second, "rtl_tcp to listen", func() bool { return strings.Contains(p.Stdout(), "listening") })
	return p
}

func TestSystemRTL433ReadsTheAir(t *testing.T) {
	address := harness.FreeAddress(t)
	harness.StartAir(t, benchScenario, "--rtl-tcp", address)
	const rate = 1024 * radio.KHz
	path := filepath.Join(t.TempDir(), "heard.cu8")
	p := harness.Run(t, harness.Tool(t, "rtl_433", "-d", "rtl_tcp:"+address, "-f", "915M", "-s", "1024k", "-n", "1024000", "-w", path))
	wantText(t, p.Stderr(), "R820T")
	data, _ := os.ReadFile(path)
	samples := radio.Samples{Format: radio.CU8, Bytes: data}
	if samples.Len() < 1_000_000 || !hearsPrimary(samples.Slice(500_000, 1_000_000), rate) {
		t.Errorf("rtl_433 saved %d samples, without the primary", samples.Len())
	}

	// Our own client agrees.
	r, err := rtltcp.Open(t.Context(), rtltcp.Config{Address: address, SampleRate: rate})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	wantFreshAfterRetunes(t, r, 4)
}
