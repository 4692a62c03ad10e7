package phy

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tphakala/simd/c64"
	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

const topRate = Rates - 1

func TestAnyPayloadAtAnyRateComesBack(t *testing.T) {
	d := listen(t, testRate, testBand)
	for rate := range Rates {
		for _, payload := range [][]byte{{}, {7}, make([]byte, 300), randomBytes(newRandom(1), MaxPayload)} {
			frame := Frame{testBand, rate, payload}
			wantFrames(t, hear(d, modulate(t, testRate, frame)), frame)
		}
	}
}

func TestAnyChannelCrossesBetweenAnyTwoSampleRates(t *testing.T) {
	rates := []radio.Hz{250e3, 1e6, 2e6, 2.048e6, 8e6, 20e6}
	for _, width := range []radio.Hz{12.5e3, 180e3, 250e3, 1e6, 1.4e6, 2e6, 5e6, 20e6} {
		fitting := slices.DeleteFunc(slices.Clone(rates), func(r radio.Hz) bool { return r < width })
		for i, from := range fitting {
			to := fitting[(i+1)%len(fitting)]
			t.Run(fmt.Sprintf("%v from %v to %v", width, from, to), func(t *testing.T) {
				band := radio.Band{Center: (min(from, to) - width) * 0.37, Width: width}
				frame := Frame{band, topRate - 1, randomBytes(newRandom(2), 100)}
				sent := append(silence(int(2000*from/width)), modulate(t, from, frame)...)
				received := silence(int(radio.Hz(len(sent)) * to / from))
				dsp.NewBandResampler(from, to, 0.45*min(from, to), 0.55*min(from, to)).At(received, sent, 0)
				wantFrames(t, hear(listen(t, to, band), received), frame)
			})
		}
	}
}

// contiguous returns bands of the given widths side by side, with an edge between two of them at DC.
func contiguous(widths ...radio.Hz) (bands []radio.Band) {
	var low radio.Hz
	for _, width := range widths[:len(widths)/2] {
		low -= width
	}
	for _, width := range widths {
		bands, low = append(bands, radio.Between(low, low+width)), low+width
	}
	return bands
}

func equalBands(n int) []radio.Band { return contiguous(slices.Repeat([]radio.Hz{testWidth}, n)...) }

func onChannel(receptions []Reception, channel int) []Reception {
	return slices.DeleteFunc(slices.Clone(receptions), func(r Reception) bool { return r.Channel != channel })
}

func quantise(signal []complex64) []complex64 {
	samples := radio.MakeSamples(radio.CS8, len(signal))
	dsp.Encode(samples, signal)
	dsp.Decode(signal, samples)
	return signal
}

func TestFramesSideBySideAndBackToBackAllDecode(t *testing.T) {
	cases := map[string]struct {
		sampleRate radio.Hz
		bands      []radio.Band
	}{
		"five equal": {2e6, equalBands(5)},
		"unequal":    {2e6, contiguous(500e3, 25e3, 200e3, 100e3, 400e3)},
		"far apart":  {20e6, []radio.Band{{Center: 9e6, Width: 2e6}, {Center: -9.8e6, Width: 400e3}, {Center: 1e6, Width: 50e3}, {Center: -9e6, Width: 100e3}}},
		"fifty":      {12e6, equalBands(50)},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			random := newRandom(3)
			var frames []Frame
			for _, band := range c.bands {
				for _, rate := range []Rate{topRate, 0, topRate} {
					frames = append(frames, Frame{band, rate, randomBytes(random, random.IntN(30*int(rate)+10))})
				}
			}
			signal := modulate(t, c.sampleRate, frames...)
			dsp.NewMixer(1*radio.KHz, c.sampleRate).Mix(signal, signal)
			got := hear(listen(t, c.sampleRate, c.bands...), quantise(signal))
			for i := range c.bands {
				wantFrames(t, onChannel(got, i), frames[3*i:][:3]...)
			}
		})
	}
}

func TestPushesOfAnySizeGiveTheSameFramesWithinTheDelay(t *testing.T) {
	random := newRandom(4)
	frames := []Frame{{testBand, 0, nil}, {testBand, topRate, nil}, {testBand, 4, randomBytes(random, 200)}}
	d := listen(t, testRate, testBand)
	signal := append(impairedPath.open(4).carry(modulate(t, testRate, frames...), 30), silence(d.Delay())...)
	whole := hear(d, signal)
	property.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.IntRange(1, 1<<rapid.IntRange(0, 13).Draw(t, "bits")), 1, 8).Draw(t, "sizes")
		d.Reset()
		var got []Reception
		for at, i := 0, 0; at < len(signal); i++ {
			n := min(sizes[i%len(sizes)], len(signal)-at)
			found := d.Push(signal[at:][:n])
			for _, r := range found {
				if int64(at) >= r.End+int64(d.Delay()) {
					t.Fatalf("a frame that ended at %d was still held at %d", r.End, at)
				}
			}
			got, at = keep(got, found), at+n
		}
		if len(got) != len(frames) {
			t.Fatalf("got %d frames", len(got))
		}
		for i, r := range got {
			if !r.Intact || r.Disturbed || !slices.Equal(r.Payload, frames[i].Payload) || r.Start != whole[i].Start {
				t.Fatalf("frame %d came as %+v, but as %+v in one push", i, r, whole[i])
			}
		}
	})
}

func TestReceivingCoversAFrameFromItsHeaderToItsEnd(t *testing.T) {
	signal := modulate(t, testRate, Frame{testBand, 0, make([]byte, 100)})
	d := listen(t, testRate, testBand)
	if d.Push(addNoise(silence(5003), 20, 1)); inFrame(d) {
		t.Error("receiving in noise")
	}
	opening := int(testRate.Samples(Airtime(testWidth, topRate, 0))) + d.Delay()
	if d.Push(signal[:opening]); !inFrame(d) {
		t.Error("not receiving after the header")
	}
	if d.Push(append(signal[opening:], silence(d.Delay())...)); inFrame(d) {
		t.Error("receiving after the end")
	}
	d.Push(signal[:opening])
	if d.Reset(); inFrame(d) {
		t.Error("receiving after Reset")
	}
}

func TestReportedTimeFrequencyAndSNRAreRight(t *testing.T) {
	const chip, trials = float64(testRate / testWidth), 40
	random, d := newRandom(5), listen(t, testRate, testBand)
	sent := modulate(t, testRate, Frame{testBand, 0, randomBytes(random, 20)})
	for _, snr := range []radio.DB{2, 10, 25} {
		var mean radio.DB
		for range trials {
			start, shift := 3000+random.IntN(500), radio.Hz(random.Float64()-0.5)*0.3*testWidth
			signal := append(append(silence(start), sent...), silence(200)...)
			dsp.NewMixer(shift, testRate).Mix(signal, signal)
			got := hear(d, addNoise(signal, snr, random.Uint64()))
			if len(got) != 1 {
				t.Fatalf("%d frames at %v and %v off", len(got), snr, shift)
			}
			r := got[0]
			if math.Abs(float64(r.Start)-float64(start)) > chip/2 || math.Abs(float64(r.End)-float64(start+len(sent))) > chip {
				t.Errorf("at %v, samples %d to %d were reported as %d to %d", snr, start, start+len(sent), r.Start, r.End)
			}
			if math.Abs(float64(r.FrequencyError-shift)) > float64(testWidth)/1000 || math.Abs(float64(r.SNR-snr)) > 2.5 {
				t.Errorf("%v at %v was reported as %v at %v", snr, shift, r.SNR, r.FrequencyError)
			}
			mean += r.SNR / trials
		}
		if math.Abs(float64(mean-snr)) > 0.7 {
			t.Errorf("%v is reported as %v on average", snr, mean)
		}
	}
}

func TestEveryRateWorksAtItsSNROnAnImpairedPath(t *testing.T) {
	for rate := range Rates {
		if lost := loss(ours(t, rate), impairedPath, rate.SNR(), 256, 50, 50); lost > 0.02 {
			t.Errorf("%v lost %.0f%% at %v", rate, 100*lost, rate.SNR())
		}
	}
}

func TestTheLongestFramesSurviveTwiceTheUsualSkew(t *testing.T) {
	for _, rate := range []Rate{0, topRate} {
		for _, skew := range []float64{-100e-6, 100e-6} {
			if loss(ours(t, rate), path{offset: 0.1, skew: skew}, rate.SNR()+3, MaxPayload, 2, 1) > 0 {
				t.Errorf("%v failed at a skew of %g", rate, skew)
			}
		}
	}
}

func TestEchoesAreEqualised(t *testing.T) {
	for _, rate := range []Rate{0, 3, 5} {
		if lost := loss(ours(t, rate), longEchoes.impaired(), rate.SNR()+7, 256, 50, 50); lost > 0.02 {
			t.Errorf("%v lost %.0f%%", rate, 100*lost)
		}
	}
}

// An error of a fiftieth of a carrier would already spoil the top rate.
func TestEchoesDoNotBiasTheFrequency(t *testing.T) {
	c, d := longEchoes.open(9), listen(t, testRate, testBand)
	sent := modulate(t, testRate, Frame{Band: testBand})
	for range 100 {
		signal, shift := c.carry(sent, 35), radio.Hz(c.random.Float64()-0.5)*0.2*testWidth
		dsp.NewMixer(shift, testRate).Mix(signal, signal)
		if got := hear(d, signal); len(got) != 1 || math.Abs(float64((got[0].FrequencyError-shift)/testWidth*bodyChips)) > 0.01 {
			t.Errorf("an error of %v came as %+v", shift, got)
		}
	}
}

func TestDriftPhaseNoiseAndSlowFadingAreFollowed(t *testing.T) {
	const (
		drift   = 200.0 // Hz a second
		jitter  = 0.02  // radians RMS a symbol
		doppler = 1.0   // Hz, of an echo at half the amplitude
		late    = 10    // samples
	)
	random, d := newRandom(8), listen(t, testRate, testBand)
	for _, rate := range []Rate{1, 4, topRate} {
		frame := Frame{testBand, rate, randomBytes(random, MaxPayload)}
		sent := append(modulate(t, testRate, frame), silence(late)...)
		received, wander := silence(len(sent)), 0.0
		for i := late; i < len(sent); i++ {
			seconds := float64(i) / float64(testRate)
			wander += random.NormFloat64() * jitter / math.Sqrt(symbolChips*float64(testRate/testWidth))
			echo := sent[i-late] * phasor(2*math.Pi*doppler*seconds) / 2
			received[i] = (sent[i] + echo) * phasor(math.Pi*drift*seconds*seconds+wander)
		}
		wantFrames(t, hear(d, addNoise(received, rate.SNR()+6, 8)), frame)
	}
}

func TestAFrameThatBeganJustBeforeTheStreamDecodes(t *testing.T) {
	const missed = 60
	frame := Frame{testBand, 3, []byte("early")}
	got := hear(listen(t, testRate, testBand), modulate(t, testRate, frame)[missed:])
	if wantFrames(t, got, frame); got[0].Start != -missed {
		t.Errorf("it started at %d, want %d", got[0].Start, -missed)
	}
}

func TestTheLevelDoesNotMatter(t *testing.T) {
	frame := Frame{testBand, topRate, randomBytes(newRandom(6), 200)}
	d := listen(t, testRate, testBand)
	for _, gain := range []complex64{1e-7, 1e-3, 32768} {
		signal := impairedPath.open(6).carry(modulate(t, testRate, frame), 28)
		c64.Scale(signal, signal, gain)
		wantFrames(t, hear(d, signal), frame)
	}
}

func TestSteadyUseDoesNotAllocate(t *testing.T) {
	bands := contiguous(testWidth, 50e3, 50e3)
	var frames []Frame
	for i, band := range bands {
		frames = append(frames, Frame{band, Rate(3 * i), make([]byte, 100)})
	}
	m, d := NewModulator(testRate), listen(t, testRate, bands...)
	noise := addNoise(silence(100_000), 20, 7)
	var signal []complex64
	found := 0
	round := func() {
		signal, _ = m.Modulate(signal[:0], frames)
		d.Reset()
		found = len(d.Push(signal)) + len(d.Push(noise))
	}
	if allocations := testing.AllocsPerRun(5, round); allocations != 0 || found != len(frames) {
		t.Errorf("%v allocations to pass %d frames", allocations, found)
	}
}
