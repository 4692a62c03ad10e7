package phy

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// FuzzDemodulator damages a real frame, since random samples alone never get past the preamble.
// Whatever that does, nothing false may be delivered, and the next frame must come through.
func FuzzDemodulator(f *testing.F) {
	const sampleRate = 250 * radio.KHz
	band := radio.Band{Center: 10 * radio.KHz, Width: testWidth}
	var frames [Rates]Frame
	var signals [Rates][]complex64
	for rate := range Rates {
		frames[rate] = Frame{band, rate, randomBytes(newRandom(1), 40)}
		signals[rate] = modulate(f, sampleRate, frames[rate])
	}
	d := listen(f, sampleRate, band)
	f.Add(uint8(0), uint8(0), int8(0), uint16(0), uint16(0), uint16(100), []byte{})
	f.Add(uint8(7), uint8(20), int8(-30), uint16(200), uint16(300), uint16(1), []byte("\x00\x00\x00\x49\x00\x00\x00\xc8\x00\x00\x00\x47"))
	f.Add(uint8(3), uint8(0), int8(20), uint16(500), uint16(9), uint16(4000), []byte("\x00\x00\xc0\x7f\x00\x00\x80\xff"))

	f.Fuzz(func(t *testing.T, choice, missed uint8, exponent int8, at, length, pushSize uint16, damage []byte) {
		rate := Rate(choice) % Rates
		signal := slices.Concat(signals[rate][missed:], silence(2000))
		c64.Scale(signal, signal, complex(float32(math.Ldexp(1, int(exponent))), 0))
		if values := len(damage) / 4; values > 0 {
			hit := dsp.Floats(signal[int(at)%len(signals[rate][missed:]):])
			for i := range min(int(length)%1000, len(hit)) {
				hit[i] = math.Float32frombits(binary.LittleEndian.Uint32(damage[4*(i%values):]))
			}
		}
		d.Reset()
		for piece := range slices.Chunk(signal, 1+int(pushSize)) {
			for _, r := range d.Push(piece) {
				if r.Intact != (r.Payload != nil) || r.Intact && !bytes.Equal(r.Payload, frames[rate].Payload) ||
					r.End < r.Start || !(math.Abs(float64(r.SNR)) < 100) || !(math.Abs(float64(r.FrequencyError)) < float64(band.Width)) {
					t.Fatalf("got %+v", r)
				}
			}
		}
		wantFrames(t, d.Push(addNoise(slices.Concat(silence(2000), signals[0], silence(d.Delay())), 30, 1)), frames[0])
	})
}
