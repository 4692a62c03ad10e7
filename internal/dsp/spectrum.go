package dsp

import (
	"fmt"
	"math"

	"github.com/cogmac/cogmac/radio"
)

// The sizes of a Spectrum are the powers of two between these.
const (
	MinSpectrumSize = 16
	MaxSpectrumSize = 1 << 16
)

// Spectrum sums the periodograms of frames of n samples under a periodic Hann window.
//
// Bins ascend in frequency: bin i is centred (i-n/2)/n of the sample rate from the tuning, so DC is
// bin n/2. The bins of one frame add up to its mean power, with full scale at 1: white noise of
// power P adds P/n to each bin, and a tone of power P on a bin's centre adds 2P/3 to that bin and
// P/6 to each neighbour.
type Spectrum struct {
	n, hop int
	plan   transform
}

// NewSpectrum returns a Spectrum of n bins whose frames follow one another.
func NewSpectrum(n int) *Spectrum { return newSpectrum(n, n) }

// NewOverlappedSpectrum returns a Spectrum of n bins whose frames overlap by half. For twice the
// work it wins back most of the samples that the window fades out.
func NewOverlappedSpectrum(n int) *Spectrum { return newSpectrum(n, n/2) }

func newSpectrum(n, hop int) *Spectrum {
	if n < MinSpectrumSize || n > MaxSpectrumSize || n&(n-1) != 0 {
		panic(fmt.Sprintf("dsp: spectrum size %d is not a power of two from %d to %d", n, MinSpectrumSize, MaxSpectrumSize))
	}
	window := make([]float32, n)
	peak := math.Sqrt(8.0/3) / float64(n) // makes the squares add up to 1/n
	for i := range window {
		window[i] = float32(peak * (0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(n))))
	}
	return &Spectrum{n: n, hop: hop, plan: newTransform(window)}
}

// Len returns the number of bins.
func (s *Spectrum) Len() int { return s.n }

// Add adds the periodogram of each whole frame of in to power, which has Len bins, and returns the
// number of frames. Samples after the last whole frame are ignored, and nothing carries over to
// the next call. Sums are float32, so move them to a wider total every 100,000 frames or sooner.
func (s *Spectrum) Add(power []float32, in radio.Samples) int {
	if len(power) != s.n {
		panic("dsp: slice length differs from the spectrum size")
	}
	if in.Len() < s.n {
		return 0
	}
	frames := (in.Len()-s.n)/s.hop + 1
	s.plan.addPower(power, in, s.hop, frames)
	return frames
}
