package dsp_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const mixerTolerance = 1e-6

func TestMixerKeepsPhaseAcrossCalls(t *testing.T) {
	const rate, gain = 8 * radio.MHz, 0.3 - 0.4i
	onEachTier(t, func(t *testing.T) {
		for _, shift := range []radio.Hz{0, 0.01, 250e3, -1234567, rate / 2, -rate / 2, 1.3 * rate} {
			mix, add, k := dsp.NewMixer(shift, rate), dsp.NewMixer(shift, rate), 0
			for _, n := range lengths {
				src, sum := fenced(t, random(8, n)), fenced(t, random(9, n))
				want, wantSum := widened(src), widened(sum)
				for i := range want {
					want[i] *= cmplx.Rect(1, 2*math.Pi*float64(shift/rate)*float64(k+i))
					wantSum[i] += gain * want[i]
				}
				k += n
				add.MixAdd(sum, src, gain)
				checkClose(t, "MixAdd by "+shift.String(), sum, wantSum, mixerTolerance)
				mix.Mix(src, src)
				checkClose(t, "Mix by "+shift.String(), src, want, mixerTolerance)
			}
		}
	})
}

func TestMixerDoesNotDriftInALongCall(t *testing.T) {
	x := slices.Repeat([]complex64{1}, 1<<19)
	dsp.NewMixer(1, 7).Mix(x, x)
	checkClose(t, "tone", x, widened(tone(len(x), 1.0/7)), mixerTolerance)
}

func TestMixerMovesAndRetunes(t *testing.T) {
	m, x := dsp.NewMixer(1, 4), []complex64{1, 1, 1, 1, 1}
	m.MoveTo(1<<50 + 1)
	m.Mix(x[:2], x[:2])
	m.Tune(-1, 4)
	m.Mix(x[2:], x[2:])
	checkClose(t, "quarter turns", x, []complex128{1i, -1, -1i, -1, 1i}, mixerTolerance)
}
