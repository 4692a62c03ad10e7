package phy

import (
	"math"
	"slices"
	"testing"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// primaries make n samples of unit power that fill about 90% of a channel at DC.
var primaries = map[string]func(n int, seed uint64) []complex64{
	"noise": func(n int, seed uint64) []complex64 {
		white := silence(n)
		dsp.NewNoise(seed).Fill(white, 1)
		return confine(white)
	},
	"OFDM": func(n int, seed uint64) []complex64 {
		// Our own symbols, with no preamble, are the OFDM that is likeliest to mislead.
		m, skip := NewModulator(testRate), int(testRate.Samples(Airtime(testWidth, topRate, 0)))
		signal, _ := m.Modulate(nil, []Frame{{radio.Band{Width: testWidth}, 1, randomBytes(newRandom(seed), MaxPayload)}})
		return confine(signal[skip:][:n])
	},
	"FM": func(n int, seed uint64) []complex64 {
		signal, tone := silence(n), 1e3+float64(seed%5)*400
		for i := range signal {
			signal[i] = phasor(75e3 / tone * math.Sin(2*math.Pi*tone*float64(i)/float64(testRate)))
		}
		return confine(signal)
	},
}

func confine(signal []complex64) []complex64 {
	confined := silence(len(signal))
	dsp.NewBandResampler(testRate, testRate, 0.42*testWidth, 0.5*testWidth).At(confined, signal, 0)
	c64.Scale(confined, confined, complex(float32(math.Sqrt(float64(len(confined))/energy(confined))), 0))
	return confined
}

// addPrimary adds one at the given level beside a frame's.
func addPrimary(dst []complex64, kind string, center radio.Hz, level radio.DB, seed uint64) {
	dsp.NewMixer(center, testRate).MixAdd(dst, primaries[kind](len(dst), seed), complex(amplitude(Power+level), 0))
}

func TestAFrameDecodesAsSoonAsALoudPrimaryStops(t *testing.T) {
	frame := Frame{testBand, 3, randomBytes(newRandom(1), 100)}
	for kind := range primaries {
		t.Run(kind, func(t *testing.T) {
			before := silence(100_000)
			addPrimary(before, kind, testBand.Center, 25, 1)
			signal := addNoise(append(before, modulate(t, testRate, frame)...), 20, 1)
			wantFrames(t, hear(listen(t, testRate, testBand), signal), frame)
		})
	}
}

func TestAFrameDecodesBetweenTwoLoudPrimaries(t *testing.T) {
	band := radio.Band{Center: 150 * radio.KHz, Width: testWidth}
	for kind := range primaries {
		t.Run(kind, func(t *testing.T) {
			for rate, level := range map[Rate]radio.DB{0: 40, topRate: 20} {
				frame := Frame{band, rate, randomBytes(newRandom(2), 300)}
				signal := slices.Concat(silence(3000), modulate(t, testRate, frame), silence(1000))
				addPrimary(signal, kind, band.Center-testWidth, level, 2)
				addPrimary(signal, kind, band.Center+testWidth, level, 3)
				wantFrames(t, hear(listen(t, testRate, band), addNoise(signal, 28, 2)), frame)
			}
		})
	}
}

// With no noise to hide it, the faintest alias of a neighbour is a perfect frame.
func TestANeighboursFrameIsNeverTakenForOurs(t *testing.T) {
	for _, sampleRate := range []radio.Hz{1.6e6, 2.048e6, 8e6} {
		bands := equalBands(7)
		d := listen(t, sampleRate, bands...)
		for sender, band := range bands {
			frame := Frame{band, 0, []byte("neighbour")}
			for _, share := range []radio.Hz{-0.15, -0.05, 0, 0.1} {
				signal := slices.Concat(silence(1000), modulate(t, sampleRate, frame), silence(20_000))
				dsp.NewMixer(share*testWidth, sampleRate).Mix(signal, signal)
				got := hear(d, signal)
				if wantFrames(t, got, frame); got[0].Channel != sender {
					t.Errorf("a frame on channel %d came on %d", sender, got[0].Channel)
				}
			}
		}
	}
}

func TestADCSpikeIsGoneFromTheFirstSampleAndAfterAJump(t *testing.T) {
	random := newRandom(3)
	for _, center := range []radio.Hz{0, 4.7e3, 21.9e3, -60e3, 100e3} {
		band := radio.Band{Center: center, Width: testWidth}
		d := listen(t, testRate, band)
		for rate := range Rates {
			frame := Frame{band, rate, randomBytes(random, 300)}
			signal := addNoise(modulate(t, testRate, frame), rate.SNR()+5, 3)
			addOffset(signal, 0.9+0.5i)
			wantFrames(t, hear(d, signal), frame)

			signal = addNoise(slices.Concat(silence(8000), modulate(t, testRate, frame), silence(1000)), rate.SNR()+5, 4)
			addOffset(signal, -0.3i)
			wantFrames(t, d.Push(signal), frame)
		}
	}
}

func TestBadSamplesLeaveNoTrace(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	frame := Frame{testBand, topRate, randomBytes(newRandom(4), 300)}
	clean := addNoise(slices.Concat(silence(8000), modulate(t, testRate, frame), silence(500)), 30, 4)
	for name, values := range map[string][]complex64{
		"NaN":      {complex(nan, 0)},
		"infinite": {complex(inf, -inf), 0.1},
		"huge":     {3e38, -1e20i},
		"loud":     {9e5, -9e5, 3},
		"tiny":     {1e-42, -1e-30i, 1e-22},
		"zero":     {0},
		"railed":   {1 + 1i, 1 + 1i, -1 + 1i, -1 - 1i},
		"stuck":    {-1 - 1i},
	} {
		t.Run(name, func(t *testing.T) {
			d := listen(t, testRate, testBand)
			d.Push(clean[:len(clean)-2000])
			for _, r := range d.Push(slices.Repeat(values, 5000)) {
				if r.Intact || !r.Disturbed {
					t.Errorf("a frame that ended in bad samples came as %+v", r)
				}
			}
			wantFrames(t, d.Push(clean), frame)
		})
	}
}

func TestAFrameSurvivesALoneNaNAndHardClipping(t *testing.T) {
	frame := Frame{testBand, 1, randomBytes(newRandom(5), 300)}
	signal := modulate(t, testRate, frame)
	c64.Scale(signal, signal, 30)
	quantise(signal)[3000] = complex(float32(math.NaN()), 0)
	wantFrames(t, hear(listen(t, testRate, testBand), signal), frame)
}

func TestAFrameCutShortDoesNotHideTheNext(t *testing.T) {
	long := modulate(t, testRate, Frame{testBand, topRate, make([]byte, MaxPayload)})
	next := Frame{testBand, 0, []byte("next")}
	d := listen(t, testRate, testBand)
	for _, snr := range []radio.DB{3, plainSNR + 1, 25} {
		for cut := 200; cut < 6000; cut += 130 {
			d.Reset()
			var got []Reception
			signal := addNoise(slices.Concat(long[:cut], modulate(t, testRate, next), silence(d.Delay())), snr, uint64(cut))
			for piece := range slices.Chunk(signal, 100) {
				got = keep(got, d.Push(piece))
			}
			if len(got) == 2 && !got[0].Intact && got[0].Disturbed && got[0].End == got[1].Start {
				got = got[1:]
			}
			wantFrames(t, got, next)
		}
	}
}

func TestAMuchStrongerFrameTakesOver(t *testing.T) {
	signal := modulate(t, testRate, Frame{testBand, 0, make([]byte, 200)})
	strong := Frame{testBand, 1, []byte("strong")}
	dsp.NewMixer(3*radio.KHz, testRate).MixAdd(signal[5000:], modulate(t, testRate, strong), 5)
	got := hear(listen(t, testRate, testBand), addNoise(signal, 25, 6))
	if len(got) == 0 || got[0].Intact || !got[0].Disturbed {
		t.Fatalf("got %+v", got)
	}
	wantFrames(t, got[1:], strong)
}

func TestADamagedFrameEndsOnTime(t *testing.T) {
	sent := modulate(t, testRate, Frame{testBand, 0, make([]byte, 256)})
	d := listen(t, testRate, testBand)
	for kind := range primaries {
		signal := addNoise(slices.Clone(sent), 20, 8)
		addPrimary(signal[2500:], kind, testBand.Center, 30, 8)
		got := hear(d, signal)
		if len(got) != 1 || got[0].Intact || !got[0].Disturbed || math.Abs(float64(got[0].End)-float64(len(sent))) > 10 {
			t.Errorf("%d samples hit by %s came as %+v", len(sent), kind, got)
		}
	}
}

func TestASteadyChannelIsNeverCalledDisturbed(t *testing.T) {
	c, d := impairedPath.open(9), listen(t, testRate, testBand)
	for snr := radio.DB(0); snr <= 45; snr += 3 {
		sent := modulate(t, testRate, Frame{testBand, 0, randomBytes(c.random, 1500)})
		if got := hear(d, c.carry(sent, snr)); len(got) != 1 || got[0].Disturbed {
			t.Errorf("%d frames at %v, or a disturbed one", len(got), snr)
		}
	}
}

func TestAReturningPrimaryIsToldFromARateTooHigh(t *testing.T) {
	const trials = 12
	c, d := impairedPath.open(7), listen(t, testRate, testBand)
	for rate := range Rates {
		send := func(snr radio.DB) []complex64 {
			return c.carry(modulate(t, testRate, Frame{testBand, rate, randomBytes(c.random, 40*rate.bitsPerSymbol()/8)}), snr)
		}
		for trial := range trials {
			snr := max(rate.SNR()-radio.DB(2+trial), -1)
			for _, r := range hear(d, send(snr)) {
				if r.Disturbed {
					t.Errorf("%v at a steady %v was called disturbed", rate, snr)
				}
			}
			// The primary is just strong enough to spoil the frame.
			kind, signal := []string{"noise", "OFDM", "FM"}[trial%3], send(rate.SNR()+3)
			addPrimary(signal[3000+500*trial:], kind, testBand.Center, 3-rate.SNR(), uint64(trial))
			if got := hear(d, signal); len(got) != 1 || !got[0].Intact && !got[0].Disturbed {
				t.Errorf("%v hit by %s came as %+v", rate, kind, got)
			}
		}
	}
}
