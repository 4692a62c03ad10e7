package hwsim

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Waveform is the kind of signal that a primary sends.
type Waveform uint8

// The waveforms. None has power outside its channel.
const (
	Noise Waveform = iota // Gaussian and flat across the channel, as detection theory assumes
	OFDM                  // QPSK on 56 of 64 carriers, with a cyclic prefix
	FM                    // a carrier that noise-like audio swings by a quarter of the channel
)

// A primary's signal is a loop, long enough to hold many sensing windows that share no samples.
const (
	loopIndependentSamples = 1 << 14
	loopMaxSamples         = 1 << 20
	// Radios with ever new sample rates may come and go.
	loopsKept = 8
)

type waveformKey struct {
	waveform    Waveform
	width, rate radio.Hz
}

// loop returns a seamless loop of the waveform, centred on zero with unit power. Its length is a
// power of two.
func (a *Air) loop(key waveformKey) []complex64 {
	a.waveformsMu.Lock()
	defer a.waveformsMu.Unlock()
	if loop, ok := a.waveforms[key]; ok {
		return loop
	}
	share := min(float64(key.width/key.rate), 1)
	n := 1 << bits.Len(uint(min(loopIndependentSamples/share, loopMaxSamples))-1)
	rng := rand.New(rand.NewPCG(a.config.Seed, uint64(key.waveform)))
	loop, fft := make([]complex64, n), dsp.NewFFT(n)
	switch key.waveform {
	case Noise:
		dsp.NewNoise(rng.Uint64()).Fill(loop, 1)
	case OFDM:
		fillOFDM(loop, share, rng)
	case FM:
		fillFM(loop, share, rng, fft)
	}
	bandLimit(loop, share, fft)
	if len(a.waveforms) == loopsKept {
		clear(a.waveforms) // antennas keep the loops that they use
	}
	a.waveforms[key] = loop
	return loop
}

// bandLimit keeps the middle share of a loop's spectrum and scales it to unit power.
func bandLimit(loop []complex64, share float64, fft *dsp.FFT) {
	fft.Forward(loop, loop)
	if half := int(share * float64(len(loop)) / 2); 2*half < len(loop) {
		clear(loop[half+1 : len(loop)-half])
	}
	var energy float64
	for _, bin := range loop {
		energy += float64(real(bin))*float64(real(bin)) + float64(imag(bin))*float64(imag(bin))
	}
	scale := float32(1 / math.Sqrt(energy))
	for i, bin := range loop {
		loop[i] = complex(real(bin)*scale, imag(bin)*scale)
	}
	fft.Inverse(loop, loop)
}

func fillOFDM(loop []complex64, share float64, rng *rand.Rand) {
	const carriers, usedEachSide = 64, 28
	// A multiple of 16 keeps the transform quick, at a small error in the carrier spacing.
	size := min((int(carriers/share)+15)/16*16, len(loop))
	fft, symbol := fourier.NewCmplxFFT(size), make([]complex128, size)
	point := func() complex128 { return complex(float64(2*rng.IntN(2)-1), float64(2*rng.IntN(2)-1)) }
	for at := 0; at < len(loop); {
		clear(symbol)
		for k := 1; k <= usedEachSide; k++ {
			symbol[k], symbol[size-k] = point(), point()
		}
		fft.Sequence(symbol, symbol)
		for i := size - size/8; i < 2*size && at < len(loop); i, at = i+1, at+1 {
			loop[at] = complex64(symbol[i%size])
		}
	}
}

func fillFM(loop []complex64, share float64, rng *rand.Rand, fft *dsp.FFT) {
	// The audio's RMS is 1/√2, so this puts two standard deviations at a quarter of the channel.
	const audioShare, swing = 0.15, 0.25 / math.Sqrt2
	dsp.NewNoise(rng.Uint64()).Fill(loop, 1)
	bandLimit(loop, share*audioShare, fft)
	var phase float64
	for i, audio := range loop {
		phase += 2 * math.Pi * swing * share * float64(real(audio))
		loop[i] = complex64(cmplx.Rect(1, phase))
	}
}
