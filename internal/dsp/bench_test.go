package dsp_test

import (
	"fmt"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const workloadSamples = 8192

// workload is a hot call on workloadSamples samples. Benchmarks time it, and a test counts its
// allocations.
type workload struct {
	name string
	run  func()
}

func workloads() []workload {
	src, dst := random(1, workloadSamples), make([]complex64, workloadSamples)
	var all []workload
	add := func(run func(), format string, args ...any) {
		all = append(all, workload{fmt.Sprintf(format, args...), run})
	}
	for _, f := range formats {
		in, out := encoded(f, src), encoded(f, src)
		for _, n := range []int{16, 64, 128, 256, 512, 1024, 4096} {
			if f == radio.CS8 || n == 256 {
				s, power := dsp.NewSpectrum(n), make([]float32, n)
				add(func() { s.Add(power, in) }, "Spectrum%d-%v", n, f)
			}
		}
		add(func() { dsp.Inspect(in) }, "Inspect-%v", f)
		add(func() { dsp.Decode(dst, in) }, "Decode-%v", f)
		add(func() { dsp.Encode(out, src) }, "Encode-%v", f)
	}
	fft := dsp.NewFFT(64)
	add(func() {
		for at := 0; at < workloadSamples; at += 128 {
			fft.Forward(dst[at:][:64], src[at:][:64])
			fft.Inverse(dst[at+64:][:64], src[at+64:][:64])
		}
	}, "FFT64")
	noise, mixer := dsp.NewNoise(1), dsp.NewMixer(1, 7)
	add(func() { noise.Fill(dst, 1) }, "Noise")
	add(func() { mixer.Mix(dst, src) }, "Mix")
	add(func() { mixer.MixAdd(dst, src, 0.5) }, "MixAdd")

	const fast, narrow = 8 * radio.MHz, 400 * radio.KHz
	down, skew := dsp.NewResampler(fast, 2048*radio.KHz), dsp.NewResampler(fast, fast*(1+50e-6))
	channel, up := dsp.NewBandResampler(fast, narrow, 114e3, 286e3), dsp.NewBandResampler(narrow, fast, 114e3, 286e3)
	add(func() { down.Push(dst[:0], src) }, "Resample-8M-2M")
	add(func() { skew.At(dst, src, 0.3) }, "Resample-50ppm")
	add(func() { channel.Push(dst[:0], src) }, "Resample-8M-400k")
	add(func() { up.At(dst, src, 0) }, "Resample-400k-8M")
	return all
}

func Benchmark(b *testing.B) {
	for _, tier := range dsp.Tiers() {
		restore := dsp.Use(tier)
		for _, w := range workloads() {
			b.Run(w.name+"/"+string(tier), func(b *testing.B) {
				for b.Loop() {
					w.run()
				}
				b.ReportMetric(workloadSamples*float64(b.N)/b.Elapsed().Seconds()/1e6, "MS/s")
			})
		}
		restore()
	}
}

func TestHotCallsDoNotAllocate(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		for _, w := range workloads() {
			w.run() // lets a Resampler's buffer grow
			if n := testing.AllocsPerRun(2, w.run); n != 0 {
				t.Errorf("%s allocates %g times", w.name, n)
			}
		}
	})
}
