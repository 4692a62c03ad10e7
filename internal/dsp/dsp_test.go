package dsp

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/cogmac/cogmac/radio"
)

func tone(n int, cycles float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = phasor(cycles * float64(i))
	}
	return x
}

func TestMixedToneLandsInItsBin(t *testing.T) {
	x := tone(1024, 0)
	NewMixer(-10, 64).Mix(x, x)
	s := radio.MakeSamples(radio.CF32, len(x))
	Encode(s, x)
	power := make([]float32, 64)
	frames := NewOverlappedSpectrum(64).Add(power, s)
	if got := float64(power[32-10]) / 31; frames != 31 || math.Abs(got-2.0/3) > 1e-4 {
		t.Errorf("%d frames with %g in the tone's bin, want 31 and 2/3", frames, got)
	}
}

func TestResampledToneKeepsItsPhase(t *testing.T) {
	r := NewResampler(8e6, 2.048e6)
	in := tone(8000, 0.1)
	out := r.Push(r.Push(nil, in[:777]), in[777:])
	burst := make([]complex64, len(out))
	r.At(burst, in, 0)
	want := tone(2048, 0.1*8/2.048)
	for j := 20; j < 2000; j++ {
		if cmplx.Abs(complex128(out[j]-want[j])) > 3e-3 || burst[j] != out[j] {
			t.Fatalf("output %d is %v streamed and %v at once, want %v", j, out[j], burst[j], want[j])
		}
	}
}
