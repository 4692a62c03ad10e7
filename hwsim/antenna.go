package hwsim

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// DefaultNoiseFloor leaves an 8-bit converter two steps of noise and 33 dB of headroom.
const DefaultNoiseFloor radio.DB = -33

const (
	minRate, maxRate, maxPPM = 25 * radio.KHz, 100 * radio.MHz, 1000
	// longestRinging is more than filterReach samples at the lowest rate.
	longestRinging = 2 * filterReach * time.Second / time.Duration(minRate)
)

// FrontEnd describes a radio's oscillators and converters.
type FrontEnd struct {
	// Site names the place, for [Channel.SNRAt] and [Airtime].
	Site string
	// SampleRate and Format are those of both converters. Integer formats round and clip.
	SampleRate radio.Hz
	Format     radio.Format
	// NoiseFloor is the noise over the whole sample rate, rounding included, relative to full
	// scale. Zero means DefaultNoiseFloor.
	NoiseFloor radio.DB
	// DCOffset is added to every sample heard, with full scale at 1.
	DCOffset complex64
	// FrequencyErrorPPM is how far above the centre asked for the radio really tunes.
	FrequencyErrorPPM float64
	// ClockSkewPPM is how fast the radio's clock and converters run.
	ClockSkewPPM float64
	// ClockOffset is what the radio's clock reads when the air's reads zero.
	ClockOffset time.Duration
}

// Antenna is a front end on the air, with no delays and no waiting: the layer under [Radio], for
// callers that keep their own timing, such as a device emulator. Its times are by its own clock.
// One goroutine may call Hear while another calls Emit.
type Antenna struct {
	air   *Air
	front FrontEnd
	seed  uint64

	noise      *dsp.Noise
	thermal    float32 // the noise power before rounding
	linkGain   float64
	primaries  []heardPrimary
	mixers     map[[2]radio.Hz]*dsp.Mixer
	resamplers map[[2]radio.Hz]*dsp.Resampler

	// Scratch space for one block of Hear.
	sum, gridded, shifted []complex64
	bursts                []primaryBurst
	emissions             []*emission

	meter *meter // made at the first Emit
	tiles tiles  // of its own emissions, for the neighbours
}

// heardPrimary is a primary's signal as one antenna gets it.
type heardPrimary struct {
	loop      []complex64
	offset    int64 // into the loop, so that channels that share one are unrelated
	amplitude float64
}

// primaryBurst is a stretch of an antenna's samples in which a channel's primary is there.
type primaryBurst struct {
	channel     int
	first, last int64
}

// NewAntenna puts a front end on the air. It needs no closing.
func (a *Air) NewAntenna(front FrontEnd) (*Antenna, error) {
	switch {
	case !(front.SampleRate >= minRate && front.SampleRate <= maxRate):
		return nil, fmt.Errorf("hwsim: sample rate %v is outside %v to %v", front.SampleRate, minRate, maxRate)
	case front.Format < radio.CU8 || front.Format > radio.CF32:
		return nil, fmt.Errorf("hwsim: unknown sample %v", front.Format)
	case !(math.Abs(front.FrequencyErrorPPM) <= maxPPM && math.Abs(front.ClockSkewPPM) <= maxPPM):
		return nil, fmt.Errorf("hwsim: frequency error %v ppm or clock skew %v ppm is beyond %d ppm",
			front.FrequencyErrorPPM, front.ClockSkewPPM, maxPPM)
	}
	if front.NoiseFloor == 0 {
		front.NoiseFloor = DefaultNoiseFloor
	}
	floor := front.NoiseFloor.Ratio()
	density := floor / float64(front.SampleRate)

	a.mu.Lock()
	a.antennas++
	rng := rand.New(rand.NewPCG(a.config.Seed, ^a.antennas))
	a.mu.Unlock()
	antenna := &Antenna{
		air: a, front: front, seed: rng.Uint64(),
		noise:      dsp.NewNoise(rng.Uint64()),
		thermal:    float32(max(floor-roundingNoise(front.Format), 0)),
		linkGain:   math.Sqrt(a.config.Coupling.Ratio() * density),
		mixers:     map[[2]radio.Hz]*dsp.Mixer{},
		resamplers: map[[2]radio.Hz]*dsp.Resampler{},
		primaries:  make([]heardPrimary, len(a.config.Channels)),
	}
	for i, channel := range a.config.Channels {
		if channel.Traffic == nil {
			continue
		}
		snr, ok := channel.SNRAt[front.Site]
		if !ok {
			snr = channel.SNR
		}
		antenna.primaries[i] = heardPrimary{
			loop:      a.loop(waveformKey{channel.Waveform, channel.Band.Width, front.SampleRate}),
			offset:    rng.Int64N(loopMaxSamples),
			amplitude: math.Sqrt(snr.Ratio() * density * float64(min(channel.Band.Width, front.SampleRate))),
		}
	}
	return antenna, nil
}

// roundingNoise returns the power that storing samples in a format adds.
func roundingNoise(format radio.Format) float64 {
	if format == radio.CF32 {
		return 0
	}
	step := math.Exp2(float64(1 - 4*format.Size()))
	return step * step / 6
}

// Now returns the time by the antenna's clock.
func (n *Antenna) Now() time.Duration { return n.localTime(n.air.config.Clock.Now()) }

// TrueTime converts a reading of the antenna's clock to the air's.
func (n *Antenna) TrueTime(local time.Duration) time.Duration {
	t := local - n.front.ClockOffset
	return t - time.Duration(math.Round(float64(t)*n.front.ClockSkewPPM/(1e6+n.front.ClockSkewPPM)))
}

func (n *Antenna) localTime(t time.Duration) time.Duration {
	return n.front.ClockOffset + t + time.Duration(math.Round(float64(t)*n.front.ClockSkewPPM/1e6))
}

func (n *Antenna) trueRate() radio.Hz {
	return n.front.SampleRate * radio.Hz(1+n.front.ClockSkewPPM/1e6)
}

func (n *Antenna) trueCenter(center radio.Hz) radio.Hz {
	return center * radio.Hz(1+n.front.FrequencyErrorPPM/1e6)
}

// Hear fills dst, in any format, with what the antenna picks up at center from the sample nearest
// start. It lacks bursts that have not been emitted yet, so call it once that time has passed, and
// within History.
func (n *Antenna) Hear(center radio.Hz, start time.Duration, dst radio.Samples) {
	// Working in blocks keeps the sums in the cache and the scratch space small.
	const block = 8192
	first := n.front.SampleRate.Samples(start)
	for at := 0; at < dst.Len(); at += block {
		n.sum = resize(n.sum, min(block, dst.Len()-at))
		n.render(n.trueCenter(center), first+int64(at))
		dsp.Encode(dst.Slice(at, at+len(n.sum)), n.sum)
	}
}

// render fills n.sum, whose first sample is number first.
func (n *Antenna) render(center radio.Hz, first int64) {
	n.gather(center, first)
	n.noise.Fill(n.sum, n.thermal)
	if dc := n.front.DCOffset; dc != 0 {
		for i := range n.sum {
			n.sum[i] += dc
		}
	}
	for _, burst := range n.bursts {
		primary := n.primaries[burst.channel]
		shift := n.air.config.Channels[burst.channel].Band.Center - center
		for k := burst.first; k < burst.last; {
			piece := primary.loop[(k+primary.offset)&int64(len(primary.loop)-1):]
			piece = piece[:min(int64(len(piece)), burst.last-k)]
			n.mixer(shift, n.trueRate()).MixAdd(n.sum[k-first:], piece, oscillator(primary.amplitude, shift, n.trueRate(), k, 0))
			k += int64(len(piece))
		}
	}
	neighbours := n.emissions[:0]
	for _, e := range n.emissions {
		if n.fits(e, center) {
			n.addFitting(e, center, first)
		} else {
			neighbours = append(neighbours, e)
		}
	}
	n.addNeighbours(neighbours, center, first)
}

// gather lists the primaries and emissions that reach n.sum, so that they can be added unlocked.
func (n *Antenna) gather(center radio.Hz, first int64) {
	rate, last := n.front.SampleRate, first+int64(len(n.sum))
	from, to := n.TrueTime(rate.Duration(first)), n.TrueTime(rate.Duration(last))
	sample := func(t time.Duration) int64 { return min(max(rate.Samples(n.localTime(t)), first), last) }
	heard := radio.Band{Center: center, Width: rate}

	air := n.air
	air.mu.Lock()
	defer air.mu.Unlock()
	air.tidy()
	n.bursts = n.bursts[:0]
	for i, channel := range air.config.Channels {
		if n.primaries[i].amplitude == 0 || !heard.Contains(radio.Band{Center: channel.Band.Center}) {
			continue
		}
		for start, end := range air.ledgers[i].primary.BusyPeriods(from, to) {
			n.bursts = append(n.bursts, primaryBurst{channel: i, first: sample(start), last: sample(end)})
		}
	}
	clear(n.emissions)
	n.emissions = n.emissions[:0]
	for _, e := range air.emissions {
		// Every radio meets every other's emissions here, so the cheap tests come first.
		if e.span.End+longestRinging < from || e.from == n || !e.band.Overlaps(heard) {
			continue
		}
		ringing := filterReach * min(rate, e.band.Width).Duration(1)
		if e.span.Start-ringing < to && from < e.span.End+ringing {
			n.emissions = append(n.emissions, e)
		}
	}
}

// mixer returns a mixer with its phase at zero.
func (n *Antenna) mixer(shift, rate radio.Hz) *dsp.Mixer {
	mixer := cached(n.mixers, shift, rate, dsp.NewMixer)
	mixer.MoveTo(0)
	return mixer
}

// oscillator returns the value of a tone at so many samples after sample number first. As a
// mixer's gain, it makes separate blocks join up.
func oscillator(amplitude float64, frequency, rate radio.Hz, first int64, after float64) complex64 {
	step := float64(frequency / rate)
	_, turns := times(first, step)
	return complex64(cmplx.Rect(amplitude, 2*math.Pi*(turns+after*step)))
}

// times splits a product into a whole number and a rest, which stays exact after years of samples.
func times(n int64, factor float64) (whole int64, rest float64) {
	rounded := math.Round(float64(n) * factor)
	return int64(rounded), math.FMA(float64(n), factor, -rounded)
}

// cached returns the tool for a pair of frequencies, which is slow to build.
func cached[Tool any](tools map[[2]radio.Hz]*Tool, a, b radio.Hz, build func(a, b radio.Hz) *Tool) *Tool {
	const mostKept = 128 // radios with ever new rates and centres may come and go
	key := [2]radio.Hz{a, b}
	if tools[key] == nil {
		if len(tools) == mostKept {
			clear(tools)
		}
		tools[key] = build(a, b)
	}
	return tools[key]
}

func resize(buffer []complex64, n int) []complex64 { return slices.Grow(buffer[:0], n)[:n] }
