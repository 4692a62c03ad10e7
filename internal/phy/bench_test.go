//go:build unix

package phy

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// measureCores reports the share of a core that work needs to keep up with a radio. work returns
// how many samples it handled. Processor time, unlike the clock's, leaves other programs out.
func measureCores(b *testing.B, sampleRate radio.Hz, work func() int) {
	work()
	start, samples := processorTime(b), 0
	for b.Loop() {
		samples += work()
	}
	b.ReportMetric((processorTime(b)-start).Seconds()/sampleRate.Duration(int64(samples)).Seconds(), "cores")
}

var benchmarkLoads = []struct {
	sampleRate radio.Hz
	channels   int
}{{2e6, 1}, {2e6, 5}, {8e6, 1}, {8e6, 5}, {20e6, 50}}

// fullFrames fills each band with frames of 1500 bytes.
func fullFrames(bands []radio.Band, rate Rate, each int) (frames []Frame) {
	random := newRandom(1)
	for _, band := range bands {
		for range each {
			frames = append(frames, Frame{band, rate, randomBytes(random, 1500)})
		}
	}
	return frames
}

func BenchmarkDemodulate(b *testing.B) {
	for _, load := range benchmarkLoads {
		bands := equalBands(load.channels)
		run := func(name string, signal []complex64, want int) {
			dsp.NewNoise(1).Add(signal, noisePower(35, load.sampleRate, testWidth))
			b.Run(fmt.Sprintf("%s/%d in %v", name, load.channels, load.sampleRate), func(b *testing.B) {
				d := listen(b, load.sampleRate, bands...)
				measureCores(b, load.sampleRate, func() int {
					d.Reset()
					if got := countIntact(d.Push(signal)); got != want {
						b.Fatalf("decoded %d frames of %d", got, want)
					}
					return len(signal)
				})
			})
		}
		frames := fullFrames(bands, topRate, 4)
		busy := append(modulate(b, load.sampleRate, frames...), silence(int(load.sampleRate/4000))...)
		run("idle", silence(len(busy)), 0)
		run("top rate", busy, len(frames))
	}
}

func countIntact(receptions []Reception) (n int) {
	for _, r := range receptions {
		if r.Intact {
			n++
		}
	}
	return n
}

func BenchmarkModulate(b *testing.B) {
	for _, load := range benchmarkLoads {
		b.Run(fmt.Sprintf("top rate/%d in %v", load.channels, load.sampleRate), func(b *testing.B) {
			m, frames := NewModulator(load.sampleRate), fullFrames(equalBands(load.channels), topRate, 4)
			var signal []complex64
			measureCores(b, load.sampleRate, func() int {
				var err error
				if signal, err = m.Modulate(signal[:0], frames); err != nil {
					b.Fatal(err)
				}
				return len(signal)
			})
		})
	}
}
