package phy

import (
	"fmt"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// reportCores reports the share of a core that it takes to keep up with a radio.
func reportCores(b *testing.B, sampleRate radio.Hz, samples int) {
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/sampleRate.Duration(int64(samples)).Seconds(), "cores")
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
				for b.Loop() {
					d.Reset()
					if got := countIntact(d.Push(signal)); got != want {
						b.Fatalf("decoded %d frames of %d", got, want)
					}
				}
				reportCores(b, load.sampleRate, len(signal))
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
			for b.Loop() {
				var err error
				if signal, err = m.Modulate(signal[:0], frames); err != nil {
					b.Fatal(err)
				}
			}
			reportCores(b, load.sampleRate, len(signal))
		})
	}
}
