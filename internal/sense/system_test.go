//go:build system

package sense

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// The limits hold over the layouts together: one layout gives some files only a handful of
// verdicts. The log lists each single case that is over them.
func TestSystemFalseAlarmsOnRealNoise(t *testing.T) {
	var layouts []layout
	for _, channels := range []int{4, 5, 8, 16} {
		for _, share := range []radio.Hz{0.8, 1} {
			for _, window := range []int64{0, 256, 512, 1024} {
				layouts = append(layouts, layout{channels, share, window})
			}
		}
	}
	for _, withNoise := range []bool{false, true} {
		var all count
		pooled := make([]count, len(layouts))
		for _, l := range loadLabels(t) {
			if withNoise && len(l.Noise) == 0 {
				continue
			}
			var file count
			for i, lay := range layouts {
				alarms := l.score(t, lay, withNoise)
				file.add(alarms)
				if pooled[i].add(alarms); alarms.share() > 0.06 {
					t.Logf("over 6%%: %s, %+v, --noise %v: %v", l.name, lay, withNoise, alarms)
				}
			}
			all.add(file)
			if t.Logf("%s, --noise %v: %v", l.name, withNoise, file); file.share() > 0.06 {
				t.Fail()
			}
		}
		for i, alarms := range pooled {
			if alarms.share() > 0.03 {
				t.Logf("over 3%%: %+v, --noise %v: %v", layouts[i], withNoise, alarms)
			}
		}
		if t.Logf("pooled, --noise %v: %v", withNoise, all); all.share() > 0.03 {
			t.Fail()
		}
	}
}

func (l labelled) samples(t *testing.T) []complex64 {
	t.Helper()
	options := l.options(t, layout{channels: 1, share: 1}, false)
	recording, err := iqfile.Open(t.Context(), options.Source, options.File)
	if err != nil {
		t.Fatal(err)
	}
	defer recording.Close()
	stored := radio.MakeSamples(recording.Info().Format, int(l.Rate.Samples(recording.Contents().Segments[0].End)))
	if _, err := recording.Receive(t.Context(), 0, 0, stored); err != nil {
		t.Fatal(err)
	}
	samples := make([]complex64, stored.Len())
	dsp.Decode(samples, stored)
	return samples
}

// Each file's noise ranges are joined and played twice, and a signal is added to one channel the
// second time, at the design SNR over the floor that the first gave.
func TestSystemMissesOnRealNoise(t *testing.T) {
	lay := layout{channels: 6, share: 0.75}
	for _, withNoise := range []bool{false, true} {
		var all count
		for _, l := range loadLabels(t) {
			if len(l.Noise) == 0 {
				continue
			}
			var noise []complex64
			samples := l.samples(t)
			for _, n := range l.Noise {
				noise = append(noise, samples[n[0]:n[1]]...)
			}
			var file count
			for channel := range lay.channels {
				file.add(missesIn(t, noise, l.Rate, lay.bands(l.Rate), channel, withNoise))
			}
			t.Logf("%s, --noise %v: %v", l.name, withNoise, file)
			all.add(file)
		}
		if t.Logf("pooled, --noise %v: %v", withNoise, all); all.share() > 0.01 || all.verdicts < 300 {
			t.Fail()
		}
	}
}

// missesIn adds the signal at -5 dB, or at the SNR that sense says it can protect if that is higher.
func missesIn(t *testing.T, noise []complex64, rate radio.Hz, bands []radio.Band, channel int, withNoise bool) (misses count) {
	t.Helper()
	options := Options{
		Source: "-", File: iqfile.Options{Format: "cf32", SampleRate: rate}, Channels: bands,
		Outputs: Outputs{Summary: filepath.Join(t.TempDir(), "summary.json")},
	}
	length := rate.Duration(int64(len(noise)))
	if withNoise {
		options.Noise = radio.Span{End: length}
	}
	stored := radio.MakeSamples(radio.CF32, 2*len(noise))
	dsp.Encode(stored, slices.Concat(noise, noise))
	try(t, options, stored.Bytes).rows(t)
	summary := readJSON[struct{ Channels []channelSummary }](t, options.Outputs.Summary).Channels[channel]
	snr := max(DefaultConfig().SNR, *summary.Protected)
	if snr > DefaultConfig().SNR+reachTolerance {
		t.Logf("  channel %d protects only %v", channel, snr)
	}

	const ownNoise = -100 // the antenna's, beside the real noise
	front := hwsim.FrontEnd{SampleRate: rate, Format: radio.CF32, NoiseFloor: *summary.Floor + radio.Decibels(float64(rate/bands[channel].Width)) + ownNoise}
	signal := make([]complex64, len(noise))
	onAir := radio.Band{Center: radio.GHz + bands[channel].Center, Width: bands[channel].Width}
	dsp.Decode(signal, hear(t, front, radio.GHz, len(noise), hwsim.Channel{Band: onAir, Traffic: traffic.Constant{Busy: true}, SNR: snr - ownNoise}))
	for i, v := range noise {
		signal[i] += v
	}
	dsp.Encode(stored, slices.Concat(noise, signal))
	for i, r := range try(t, options, stored.Bytes).rows(t) {
		if i%len(bands) == channel && r.at >= length {
			misses.verdicts++
			if r.state == "free" {
				misses.events++
			}
		}
	}
	return misses
}

// largeBlock is 25 ms of noise and bursts, as a HackRF gives them at 20 MS/s.
func largeBlock(t testing.TB) []byte {
	t.Helper()
	return hear(t, hwsim.FrontEnd{SampleRate: 20 * radio.MHz, Format: radio.CS8, DCOffset: 0.03}, testCenter, 500_000, hwsim.Channel{
		Band: radio.Band{Center: testCenter + 3.75*radio.MHz, Width: 2 * radio.MHz}, SNR: 15,
		Traffic: traffic.Trace{Busy: []bool{false, false, true, false, true}, Step: 5 * time.Millisecond},
	}).Bytes
}

// peakMemory waits for a process to succeed, and returns its peak resident size in MiB. The one
// that wait reports would not do: it starts from the parent's.
func peakMemory(t *testing.T, process *harness.Process) (peak int) {
	t.Helper()
	for ; process.Running(); time.Sleep(2 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.PID())) // it may have just ended
		if _, rest, ok := strings.Cut(string(status), "VmHWM:"); ok {
			if _, err := fmt.Sscan(rest, &peak); err != nil {
				t.Fatal(err)
			}
		}
	}
	if process.Wait(time.Second) != 0 || peak == 0 {
		t.Fatal(process.Stderr())
	}
	return peak >> 10
}

// 10 GB pass through a pipe and through a sparse file with COGMAC_LONG=1, and 1 GB without.
func TestSystemMemoryIsBounded(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads the peak resident size from /proc")
	}
	block, blocks := largeBlock(t), 1000
	if os.Getenv("COGMAC_LONG") != "" {
		blocks = 10_000
	}
	directory := t.TempDir()
	sparse := writeFile(t, filepath.Join(directory, "sparse.cs8"), bytes.Repeat(block, 50))
	if err := os.Truncate(sparse, int64(blocks*len(block))); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][2]string{{"-", "1ms"}, {sparse, "1ms"}, {sparse, "200ms"}, {"-", "3s"}} {
		args := []string{"sense", c[0], "--format=cs8", "--rate=20M", "--center=868M", "--window", c[1]}
		for flag, name := range map[string]string{"summary": "s.json", "scenario": "s.toml", "waterfall": "w.png", "annotations": "a.sigmf-meta", "rtl-power": "p.csv"} {
			args = append(args, "--"+flag, filepath.Join(directory, name))
		}
		readers := make([]io.Reader, blocks)
		for i := range readers {
			readers[i] = bytes.NewReader(block)
		}
		cmd := harness.Cogmac(t, args...)
		if cmd.Stdout = io.Discard; c[0] == "-" {
			cmd.Stdin = io.MultiReader(readers...)
		}
		peak := peakMemory(t, harness.Start(t, cmd))
		if t.Logf("%d MB from %s in windows of %s: %d MiB", blocks, filepath.Base(c[0]), c[1], peak); peak >= 64 {
			t.Fail()
		}
	}
}
