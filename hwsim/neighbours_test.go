package hwsim_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
)

// caller is a radio that sends one tone.
type caller struct {
	front        hwsim.FrontEnd
	offset, tone radio.Hz // of its centre from the listener's, and of the tone from its centre
}

// heardAt returns the tone's frequency, in turns for each sample of the listener.
func (c caller) heardAt(listener hwsim.FrontEnd) float64 {
	return (float64(c.offset) + float64(c.tone)*(1+c.front.ClockSkewPPM/1e6)) / float64(listener.SampleRate) / (1 + listener.ClockSkewPPM/1e6)
}

func drawFrontEnd(rng *rand.Rand, rates ...radio.Hz) hwsim.FrontEnd {
	return hwsim.FrontEnd{
		SampleRate: rates[rng.IntN(len(rates))], Format: radio.CF32, NoiseFloor: -140,
		ClockSkewPPM: 2000*rng.Float64() - 1000,
		ClockOffset:  time.Duration(rng.Int64N(2e9) - 1e9),
	}
}

// hearInPieces returns n samples from the true time start.
func hearInPieces(antenna *hwsim.Antenna, front hwsim.FrontEnd, start time.Duration, n, piece int) []complex64 {
	first := front.SampleRate.Samples(front.ClockOffset + start + time.Duration(float64(start)*front.ClockSkewPPM/1e6))
	heard := radio.MakeSamples(radio.CF32, n)
	for at := 0; at < n; at += piece {
		antenna.Hear(center, front.SampleRate.Duration(first+int64(at)), heard.Slice(at, min(at+piece, n)))
	}
	samples := make([]complex64, n)
	heard.Decode(samples)
	return samples
}

// removeTone subtracts the tone of a frequency that best matches the samples, and returns its power.
func removeTone(samples []complex64, turns float64) float64 {
	var match complex128
	var weights float64
	for i, s := range samples {
		hann := math.Pow(math.Sin(math.Pi*float64(i)/float64(len(samples))), 2) // keeps the other tones out
		match, weights = match+complex128(s)*cmplx.Rect(hann, -2*math.Pi*turns*float64(i)), weights+hann
	}
	match /= complex(weights, 0)
	for i := range samples {
		samples[i] -= complex64(match * cmplx.Rect(1, 2*math.Pi*turns*float64(i)))
	}
	return math.Pow(cmplx.Abs(match), 2)
}

// Whatever the radios' rates, clocks and centres, and however late in a run, each listener hears
// the tones in its passband at full strength, and nothing else.
func TestACrowdIsHeardAsTheSumOfItsTones(t *testing.T) {
	const length, settling, coupling = 6000, 300, 200
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 9 {
		rate, start := []radio.Hz{250e3, 2e6, 20e6}[trial/3], []time.Duration{0, time.Hour, 1 << 55}[trial%3]
		air := must(hwsim.NewAir(hwsim.Config{Clock: new(hwsim.VirtualClock), Coupling: coupling}))
		var audible []caller
		for _, at := range []radio.Hz{-0.75, -0.35, -0.1, 0.2, 0.38, 0.65} {
			c := caller{front: drawFrontEnd(rng, rate/2, rate, rate*1.024, 3*rate)}
			c.tone = c.front.SampleRate * radio.Hz(0.76*rng.Float64()-0.38)
			c.offset = at*rate - c.tone
			sent := tone(c.tone, c.front.SampleRate, rate.Duration(length+2*settling))
			local := c.front.ClockOffset + start + time.Duration(float64(start)*c.front.ClockSkewPPM/1e6)
			must(air.NewAntenna(c.front)).Emit(center+c.offset, local, sent)
			if math.Abs(float64(at)) < 0.5 {
				audible = append(audible, c)
			}
		}
		for range 2 { // the second uses what the first left
			front := drawFrontEnd(rng, rate)
			samples := hearInPieces(must(air.NewAntenna(front)), front, start+rate.Duration(settling), length, 50+rng.IntN(1000))
			want := (coupling + front.NoiseFloor - 20).Ratio() / float64(rate)
			for _, c := range audible {
				if miss := radio.Decibels(removeTone(samples, c.heardAt(front)) / want); !(max(miss, -miss) < 0.05) {
					t.Errorf("at %v after %v, the tone of %+v is out by %v", rate, start, c, miss)
				}
			}
			var rest float64
			for _, s := range samples {
				rest += math.Pow(cmplx.Abs(complex128(s)), 2) / length
			}
			if got := radio.Decibels(rest / want); !(got < -48) {
				t.Errorf("at %v after %v, all else is at %v of one tone", rate, start, got)
			}
		}
	}
}

func TestANeighbourIsHeardOnTimeByListenersAtOnce(t *testing.T) {
	const begins, lasts = 10 * ms, 25 * ms // more than the air keeps resampled
	air := must(hwsim.NewAir(hwsim.Config{Clock: new(hwsim.VirtualClock), Coupling: 200}))
	front := hwsim.FrontEnd{SampleRate: 1e6, Format: radio.CF32, NoiseFloor: -120}
	must(air.NewAntenna(front)).Emit(center+500e3, begins, tone(-350e3, front.SampleRate, lasts))
	var listeners sync.WaitGroup
	for _, piece := range []int{100, 777, 50_000} {
		antenna := must(air.NewAntenna(front))
		listeners.Go(func() {
			for i, s := range hearInPieces(antenna, front, 0, 50_000, piece) {
				at := front.SampleRate.Duration(int64(i))
				if on, level := begins <= at && at < begins+lasts, cmplx.Abs(complex128(s)); on != (level > 0.5) {
					t.Errorf("in pieces of %d, the level at %v is %.2f", piece, at, level)
					break
				}
			}
		})
	}
	listeners.Wait()
}
