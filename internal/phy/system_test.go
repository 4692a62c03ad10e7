//go:build system

package phy

import (
	"os"
	"testing"

	"github.com/cogmac/cogmac/radio"
)

// trials returns n, or ten times that for a long run.
func trials(n int) int {
	if os.Getenv("COGMAC_LONG") != "" {
		return 10 * n
	}
	return n
}

func wantLossBelow1Percent(t *testing.T, rate Rate, snr radio.DB, size, frames int) {
	lost := loss(ours(t, rate), impairedPath, snr, size, frames, frames)
	t.Logf("%v at %v, %d bytes: %.0f of %d lost", rate, snr, size, lost*float64(frames), frames)
	if lost >= 0.01 {
		t.Fail()
	}
}

func TestSystemLowestRateAt5dBOnAnImpairedPath(t *testing.T) {
	wantLossBelow1Percent(t, 0, 5, 256, trials(1000))
}

func TestSystemEveryRateMeetsItsSNROnAnImpairedPath(t *testing.T) {
	for rate := range Rates {
		wantLossBelow1Percent(t, rate, rate.SNR(), 1500, trials(100*(2+int(rate))))
	}
}

func TestSystemNoiseAndPrimariesMakeNoFrames(t *testing.T) {
	d := listen(t, testRate, testBand)
	for seed := range uint64(trials(100)) {
		for kind := range primaries {
			signal := addNoise(silence(int(testRate/5)), 0, seed)
			addPrimary(signal[len(signal)/4:], kind, testBand.Center, radio.DB(seed%4*10), seed)
			if got := d.Push(signal); len(got) > 0 || inFrame(d) {
				t.Fatalf("%s with seed %d was taken for a frame", kind, seed)
			}
		}
	}
}
