package sense

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

const (
	testRate   = 500 * radio.KHz
	testCenter = 868 * radio.MHz
	testName   = "g001_868M_500k.cs8"
)

// testChannels are idle, bursty, always busy and idle.
var testChannels = []radio.Band{
	{Center: 867.85 * radio.MHz, Width: 100 * radio.KHz}, {Center: 867.95 * radio.MHz, Width: 100 * radio.KHz},
	{Center: 868.05 * radio.MHz, Width: 100 * radio.KHz}, {Center: 868.15 * radio.MHz, Width: 100 * radio.KHz},
}

// The bursty channel is free for the first 300 ms of every 400.
const burstCycle, burstStart = 400 * time.Millisecond, 300 * time.Millisecond

func hear(t testing.TB, front hwsim.FrontEnd, center radio.Hz, samples int, channels ...hwsim.Channel) radio.Samples {
	t.Helper()
	air, err := hwsim.NewAir(hwsim.Config{Seed: 1, Clock: new(hwsim.VirtualClock), Channels: channels})
	if err != nil {
		t.Fatal(err)
	}
	antenna, err := air.NewAntenna(front)
	if err != nil {
		t.Fatal(err)
	}
	heard := radio.MakeSamples(front.Format, samples)
	antenna.Hear(center, 0, heard)
	return heard
}

func testSamples(t testing.TB, length time.Duration) []byte {
	t.Helper()
	return hear(t, hwsim.FrontEnd{SampleRate: testRate, Format: radio.CS8, DCOffset: 0.05}, testCenter, int(testRate.Samples(length)),
		hwsim.Channel{Band: testChannels[1], SNR: 10, Traffic: traffic.Trace{Busy: []bool{false, false, false, true}, Step: burstCycle - burstStart}},
		hwsim.Channel{Band: testChannels[2], SNR: 5, Traffic: traffic.Constant{Busy: true}},
	).Bytes
}

func writeFile(t testing.TB, path string, content []byte) string {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func testFile(t testing.TB, length time.Duration) string {
	t.Helper()
	return writeFile(t, filepath.Join(t.TempDir(), testName), testSamples(t, length))
}

type result struct {
	stdout, stderr string
	err            error
}

func try(t testing.TB, options Options, stdin []byte) result {
	t.Helper()
	var stdout, stderr strings.Builder
	err := Run(t.Context(), options, Streams{In: bytes.NewBuffer(stdin), Out: &stdout, Err: &stderr})
	return result{stdout.String(), stderr.String(), err}
}

type row struct {
	at               time.Duration
	channel          radio.Hz
	power, threshold float64
	state            string
}

func (r result) rows(t testing.TB) []row {
	t.Helper()
	if r.err != nil {
		t.Fatal(r.err)
	}
	records, err := csv.NewReader(strings.NewReader(r.stdout)).ReadAll()
	if err != nil || strings.Join(records[0], ",") != "time_s,channel_hz,power_dbfs,threshold_dbfs,state" {
		t.Fatalf("got %v and %.100q", err, r.stdout)
	}
	rows := make([]row, len(records)-1)
	for i, record := range records[1:] {
		var numbers [4]float64
		for j := range numbers {
			if numbers[j], err = strconv.ParseFloat(record[j], 64); err != nil {
				t.Fatal(err)
			}
		}
		rows[i] = row{time.Duration(math.Round(numbers[0] * 1e9)), radio.Hz(numbers[1]), numbers[2], numbers[3], record[4]}
	}
	return rows
}
