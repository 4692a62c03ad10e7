// Command bench compares the speed of sensing with that of FFTW and VOLK, gonum and go-dsp.
//
// Run it inside the repository. It needs a C compiler, FFTW, VOLK, and 1.2 GB in the temporary
// directory. It prints Markdown tables, and fails if the pipelines disagree, never on a time.
package main

import (
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	transferSamples = 131072 // what a HackRF delivers at once
	noisePower      = 0.01
	rounds          = 60
	peerName        = "FFTW + VOLK"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	dir, err := os.MkdirTemp("", "cogmac-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := buildPeer(dir); err != nil {
		return err
	}
	in := noise(transferSamples)
	fmt.Printf("cs8 samples to power per bin on one core, best of %d interleaved trials:\n\n", rounds)
	fmt.Printf("| Points | %-15s |  MS/s | × FFTW | × gonum | × go-dsp |\n", "Pipeline")
	fmt.Println("|-------:|-----------------|------:|-------:|--------:|---------:|")
	for _, points := range []int{64, 256, 1024} {
		if err := compareKernels(dir, in, points); err != nil {
			return err
		}
	}
	return compareSense(dir, in)
}

func noise(samples int) radio.Samples {
	x, s := make([]complex64, samples), radio.MakeSamples(radio.CS8, samples)
	dsp.NewNoise(1).Fill(x, noisePower)
	dsp.Encode(s, x)
	return s
}

func compareKernels(dir string, in radio.Samples, points int) error {
	p, err := startPeer(dir, in, points)
	if err != nil {
		return err
	}
	defer p.stop()
	peers := []*pipeline{{name: peerName, run: p.run}, gonum(in, points), goDSP(in, points)}
	var tiers []*pipeline
	for _, tier := range dsp.Tiers() {
		tiers = append(tiers, ours(tier, in, points))
	}
	if err := race(slices.Concat(peers, tiers), rounds); err != nil {
		return err
	}
	for _, p := range slices.Concat(tiers, peers) {
		lead := func(over *pipeline) float64 { return float64(over.best) / float64(p.best) }
		fmt.Printf("| %6d | %-15s | %5.0f | %6.2f | %7.1f | %8.1f |\n",
			points, p.name, megasamples(in.Len(), p.best), lead(peers[0]), lead(peers[1]), lead(peers[2]))
	}
	return nil
}

func megasamples(samples int, took time.Duration) float64 {
	return float64(samples) / took.Seconds() / 1e6
}
