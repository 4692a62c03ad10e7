package main

import (
	"fmt"
	"math"
	"time"

	"github.com/mjibson/go-dsp/fft"
	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// trialLength is short, so that on a shared machine some trials of each pipeline go undisturbed.
const trialLength = 5 * time.Millisecond

// trial is the result of some passes over the input.
type trial struct {
	took  time.Duration
	power []float64 // summed |X|² under a Hann window that peaks at 1, with DC first
}

// pipeline takes cs8 samples to power in each bin.
type pipeline struct {
	name string
	run  func(passes int) (trial, error)
	best time.Duration // for one pass
}

// race runs the pipelines by turns, so that all meet the same load on the machine, and checks that
// all compute what the first does.
func race(pipelines []*pipeline, rounds int) error {
	var want []float64
	for _, p := range pipelines {
		t, err := p.run(1)
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		if want == nil {
			want = t.power
		}
		for bin := range want {
			if !(math.Abs(t.power[bin]/want[bin]-1) < 1e-3) {
				return fmt.Errorf("bin %d is %g from %s but %g from %s", bin, t.power[bin], p.name, want[bin], pipelines[0].name)
			}
		}
		p.best = t.took
	}
	for range rounds {
		for _, p := range pipelines {
			passes := trialLength/p.best + 1
			t, err := p.run(int(passes))
			if err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
			p.best = min(p.best, t.took/passes)
		}
	}
	return nil
}

func timed(passes int, pass func()) time.Duration {
	start := time.Now()
	for range passes {
		pass()
	}
	return time.Since(start)
}

func ours(tier dsp.Tier, in radio.Samples, points int) *pipeline {
	defer dsp.Use(tier)()
	spectrum := dsp.NewSpectrum(points)
	return &pipeline{name: "cogmac " + string(tier), run: func(passes int) (trial, error) {
		defer dsp.Use(tier)()
		sums, power := make([]float32, points), make([]float64, points)
		took := timed(passes, func() { spectrum.Add(sums, in) })
		for i, sum := range sums {
			power[i^(points/2)] = float64(sum) * 3 / 8 * float64(points*points)
		}
		return trial{took, power}, nil
	}}
}

func gonum(in radio.Samples, points int) *pipeline {
	plan, out := fourier.NewCmplxFFT(points), make([]complex128, points)
	return library("gonum", in, points, func(frame []complex128) []complex128 { return plan.Coefficients(out, frame) })
}

func goDSP(in radio.Samples, points int) *pipeline {
	fft.SetWorkerPoolSize(1)
	return library("go-dsp", in, points, fft.FFT)
}

// library puts the plain loops round a Go library's FFT.
func library(name string, in radio.Samples, points int, transform func([]complex128) []complex128) *pipeline {
	hann, frame := window.Hann(points + 1)[:points], make([]complex128, points)
	return &pipeline{name: name, run: func(passes int) (trial, error) {
		power := make([]float64, points)
		took := timed(passes, func() {
			for b := in.Bytes; len(b) > 0; b = b[2*points:] {
				for i, w := range hann {
					frame[i] = complex(float64(int8(b[2*i]))*w/128, float64(int8(b[2*i+1]))*w/128)
				}
				for i, v := range transform(frame) {
					power[i] += real(v)*real(v) + imag(v)*imag(v)
				}
			}
		})
		return trial{took, power}, nil
	}}
}
