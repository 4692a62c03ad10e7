package phy

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	testWidth = 200 * radio.KHz
	testRate  = 1 * radio.MHz
)

var testBand = radio.Band{Center: 50 * radio.KHz, Width: testWidth}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func randomBytes(random *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func silence(n int) []complex64 { return make([]complex64, n) }

func modulate(t testing.TB, sampleRate radio.Hz, frames ...Frame) []complex64 {
	t.Helper()
	signal, err := NewModulator(sampleRate).Modulate(nil, frames)
	if err != nil {
		t.Fatal(err)
	}
	return signal
}

func listen(t testing.TB, sampleRate radio.Hz, bands ...radio.Band) *Demodulator {
	t.Helper()
	d, err := NewDemodulator(sampleRate, bands)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// keep appends copies that outlive the next Push.
func keep(kept, found []Reception) []Reception {
	for _, r := range found {
		r.Payload = bytes.Clone(r.Payload)
		kept = append(kept, r)
	}
	return kept
}

// hear runs a whole signal through d as a new stream.
func hear(d *Demodulator, signal []complex64) []Reception {
	d.Reset()
	found := keep(nil, d.Push(signal))
	return keep(found, d.Push(silence(d.Delay())))
}

// wantFrames fails unless the receptions are exactly the frames, intact and in order.
func wantFrames(t testing.TB, got []Reception, frames ...Frame) {
	t.Helper()
	if len(got) != len(frames) {
		t.Fatalf("got %d frames, want %d", len(got), len(frames))
	}
	for i, r := range got {
		if !r.Intact || r.Rate != frames[i].Rate || !bytes.Equal(r.Payload, frames[i].Payload) {
			t.Fatalf("frame %d of %d bytes at %v came as %v, intact %t, SNR %v",
				i, len(frames[i].Payload), frames[i].Rate, r.Rate, r.Intact, r.SNR)
		}
	}
}

// noisePower returns the power over the whole band of noise that is snr below a frame in its channel.
func noisePower(snr radio.DB, sampleRate, width radio.Hz) float32 {
	return float32((Power - snr).Ratio() * float64(sampleRate/width))
}

func addNoise(signal []complex64, snr radio.DB, seed uint64) []complex64 {
	dsp.NewNoise(seed).Add(signal, noisePower(snr, testRate, testWidth))
	return signal
}

func addOffset(signal []complex64, offset complex64) {
	for i := range signal {
		signal[i] += offset
	}
}

func amplitude(level radio.DB) float32 { return float32(math.Sqrt(level.Ratio())) }

// path is what lies between a Modulator and a Demodulator, both on testBand at testRate.
type path struct {
	offset float64 // frequency error, as a share of the width
	skew   float64
	spike  bool // at DC, which is inside the channel, 20 dB above the frame
	// echoGap, if not zero, is the number of samples between six Rayleigh paths, each 2.9 dB weaker
	// than the last on average. They are drawn anew for each frame and scaled to unit total power.
	echoGap int
}

var (
	whitePath    = path{}
	impairedPath = path{offset: 0.1, skew: 50e-6, spike: true}
	shortEchoes  = path{echoGap: 1} // up to one chip late
	longEchoes   = path{echoGap: 5}
)

// impaired returns impairedPath with the echoes of p.
func (p path) impaired() path {
	impaired := impairedPath
	impaired.echoGap = p.echoGap
	return impaired
}

// carrier sends signals over a path.
type carrier struct {
	path
	random *rand.Rand
	clock  *dsp.Resampler
}

func (p path) open(seed uint64) *carrier {
	return &carrier{p, newRandom(seed), dsp.NewResampler(testRate, testRate*radio.Hz(1+p.skew))}
}

// carry returns the signal as received, after a random stretch of noise and at a random phase.
func (c *carrier) carry(signal []complex64, snr radio.DB) []complex64 {
	lead := 500 + 500*c.random.Float64()
	received := silence(len(signal) + int(lead) + 500)
	c.clock.At(received, signal, -lead)
	if c.echoGap > 0 {
		received = c.echo(received)
	}
	shift := radio.Hz(c.offset*float64(1-2*c.random.IntN(2))) * testWidth * radio.Hz(1-0.1*c.random.Float64())
	dsp.NewMixer(shift, testRate).Mix(received, received)
	c64.Scale(received, received, phasor(2*math.Pi*c.random.Float64()))
	if c.spike {
		addOffset(received, dsp.Scale(phasor(2*math.Pi*c.random.Float64()), amplitude(Power+20)))
	}
	return addNoise(received, snr, c.random.Uint64())
}

func (c *carrier) echo(signal []complex64) []complex64 {
	sum, term := silence(len(signal)), slices.Clone(signal)
	for n := range 6 {
		gain := complex(c.random.NormFloat64(), c.random.NormFloat64()) * complex(math.Exp(-float64(n)/3), 0)
		late := sum[n*c.echoGap:]
		c64.Scale(term, signal, complex64(gain))
		c64.Add(late, late, term)
	}
	c64.Scale(sum, sum, complex(float32(math.Sqrt(energy(signal)/energy(sum))), 0))
	return sum
}

func energy(signal []complex64) (total float64) {
	for _, v := range signal {
		total += float64(power(v))
	}
	return total
}

// modem is either side of the comparison: it sends on testBand at testRate, at Power.
type modem interface {
	send(payload []byte) []complex64
	receive(signal []complex64) (payloads [][]byte)
}

type ourModem struct {
	t           testing.TB
	rate        Rate
	modulator   *Modulator
	demodulator *Demodulator
}

func ours(t testing.TB, rate Rate) modem {
	return ourModem{t, rate, NewModulator(testRate), listen(t, testRate, testBand)}
}

func (m ourModem) send(payload []byte) []complex64 {
	signal, err := m.modulator.Modulate(nil, []Frame{{testBand, m.rate, payload}})
	if err != nil {
		m.t.Fatal(err)
	}
	return signal
}

func (m ourModem) receive(signal []complex64) (payloads [][]byte) {
	for _, r := range hear(m.demodulator, signal) {
		payloads = append(payloads, r.Payload)
	}
	return payloads
}

// loss returns the share of frames lost. It stops early once it has seen enough losses.
func loss(m modem, p path, snr radio.DB, size, frames, enough int) float64 {
	c := p.open(uint64(size))
	sent, lost := 0, 0
	for ; sent < frames && lost < enough; sent++ {
		payload := randomBytes(c.random, size)
		got := m.receive(c.carry(m.send(payload), snr))
		if len(got) != 1 || !bytes.Equal(got[0], payload) {
			lost++
		}
	}
	return float64(lost) / float64(sent)
}

// inFrame reports whether a header has been read, on any channel, and the rest of its frame is to come.
func inFrame(d *Demodulator) bool {
	return slices.ContainsFunc(d.channels, func(c *channel) bool { return c.receiving })
}
