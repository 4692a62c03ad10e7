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
	hop    int
	window []float32
	fft    *FFT
	frame  []complex64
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
	s := &Spectrum{hop: hop, window: make([]float32, n), fft: NewFFT(n), frame: make([]complex64, n)}
	scale := math.Sqrt(8.0/3) / float64(n)
	for i := range s.window {
		s.window[i] = float32(scale * (0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(n))))
	}
	return s
}

// Len returns the number of bins.
func (s *Spectrum) Len() int { return len(s.window) }

// Frames returns how many whole frames Add finds in so many samples.
func (s *Spectrum) Frames(samples int) int {
	if samples < s.Len() {
		return 0
	}
	return (samples-s.Len())/s.hop + 1
}

// Add adds the periodogram of each whole frame of in to power, which has Len bins, and returns the
// number of frames. Samples after the last whole frame are ignored, and nothing carries over to
// the next call.
func (s *Spectrum) Add(power []float32, in radio.Samples) int {
	n := s.Len()
	if len(power) != n {
		panic("dsp: slice length differs from the spectrum size")
	}
	frames := s.Frames(in.Len())
	for f := range frames {
		Decode(s.frame, in.Slice(f*s.hop, f*s.hop+n))
		for i, w := range s.window {
			s.frame[i] = complex(real(s.frame[i])*w, imag(s.frame[i])*w)
		}
		s.fft.Forward(s.frame, s.frame)
		for k, v := range s.frame {
			power[k^(n/2)] += real(v)*real(v) + imag(v)*imag(v)
		}
	}
	return frames
}
