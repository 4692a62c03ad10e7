package phy

import (
	"encoding/hex"
	"flag"
	"fmt"
	"hash/crc32"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// The reference transmitter follows docs/modem.md a bit at a time, and shares no code with the modem.

func bitsOf(value uint32, count int) (bits []int) {
	for i := range count {
		bits = append(bits, int(value>>(count-1-i)&1))
	}
	return bits
}

func referenceSequence(n int) []int {
	s := bitsOf(0b100101010000000, 15)
	for len(s) < 15+n {
		s = append(s, s[len(s)-14]^s[len(s)-15])
	}
	return s[15:]
}

// referenceBits returns data with the top bits of its checksum, whitened, with tail and padding.
func referenceBits(data []byte, checksumBits, perSymbol int) (bits []int) {
	for _, b := range data {
		bits = append(bits, bitsOf(uint32(b), 8)...)
	}
	bits = append(bits, bitsOf(crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)), 32)[:checksumBits]...)
	u := referenceSequence((len(bits) + 6 + perSymbol - 1) / perSymbol * perSymbol)
	for n, bit := range bits {
		u[n] ^= bit
	}
	clear(u[len(bits):][:6])
	return u
}

type referenceRate struct {
	bitsPerCarrier, perSymbol int
	pattern                   string
}

var referenceRates = []referenceRate{
	{1, 26, "11"}, {2, 52, "11"}, {2, 78, "111001"}, {4, 104, "11"},
	{4, 156, "111001"}, {6, 208, "1110"}, {6, 234, "111001"}, {6, 260, "1110011001"},
}

var referenceLevels = map[string]float64{
	"[]": 0, "[0]": -1, "[1]": 1, "[0 0]": -3, "[0 1]": -1, "[1 1]": 1, "[1 0]": 3,
	"[0 0 0]": -7, "[0 0 1]": -5, "[0 1 1]": -3, "[0 1 0]": -1, "[1 1 0]": 1, "[1 1 1]": 3, "[1 0 1]": 5, "[1 0 0]": 7,
}

// points returns the data carriers of all the symbols that hold bits.
func (r referenceRate) points(bits []int) (points []complex128) {
	var sent []int
	u := append(make([]int, 6), bits...)
	for n := 6; n < len(u); n++ {
		for i, bit := range []int{u[n] ^ u[n-2] ^ u[n-3] ^ u[n-5] ^ u[n-6], u[n] ^ u[n-1] ^ u[n-2] ^ u[n-3] ^ u[n-6]} {
			if r.pattern[(2*(n-6)+i)%len(r.pattern)] == '1' {
				sent = append(sent, bit)
			}
		}
	}
	b := r.bitsPerCarrier
	total, s := 52*b, max(1, b/2)
	scale := math.Sqrt(map[int]float64{1: 1, 2: 2, 4: 10, 6: 42}[b])
	for symbol := range slices.Chunk(sent, total) {
		interleaved := make([]int, total)
		for m, bit := range symbol {
			i := 4*b*(m%13) + m/13
			interleaved[s*(i/s)+(i+total-m%13)%s] = bit
		}
		for c := range slices.Chunk(interleaved, b) {
			points = append(points, complex(referenceLevels[fmt.Sprint(c[:s])]/scale, referenceLevels[fmt.Sprint(c[s:])]/scale))
		}
	}
	return points
}

func referenceChips(rate int, payload []byte) []complex128 {
	fields := 1<<16 | rate<<12 | len(payload)
	points := slices.Concat(
		referenceRates[0].points(referenceBits([]byte{byte(fields >> 16), byte(fields >> 8), byte(fields)}, 22, 26)),
		referenceRates[rate].points(referenceBits(payload, 32, referenceRates[rate].perSymbol)))
	symbols := 2 + len(points)/52
	chips, pilots := make([]complex128, 16+72*symbols), referenceSequence(4 * symbols)[8:]
	for l := range symbols {
		for k := -28.0; k <= 28; k++ {
			var x complex128
			switch {
			case k == 0:
			case l < 2:
				x = cmplx.Rect(1, float64(2*l-1)*math.Pi*(k*k/64+k))
			case math.Abs(k) == 7 || math.Abs(k) == 21:
				x, pilots = complex(float64(2*pilots[0]-1), 0), pilots[1:]
			default:
				x, points = points[0], points[1:]
			}
			for n := range 72 {
				chips[8+72*l+n] += x * cmplx.Rect(1/math.Sqrt(56), 2*math.Pi*k*float64(n-8)/64)
			}
		}
	}
	return chips
}

// vectorFrames has a frame at each rate, on a channel that is not at the centre.
func vectorFrames() (frames []Frame) {
	for rate := range Rates {
		payload := fmt.Appendf(nil, "cogmac air format 1, rate %d: the quick brown fox jumps over the lazy dog", rate)
		frames = append(frames, Frame{radio.Band{Center: 20 * radio.KHz, Width: testWidth}, rate, payload})
	}
	return frames
}

func TestChipsFollowTheManual(t *testing.T) {
	for _, f := range vectorFrames() {
		b := burst{fft: dsp.NewFFT(bodyChips)}
		b.add(f.Rate, f.Payload)
		near := func(got complex64, want complex128) bool { return cmplx.Abs(complex128(got)-want) < 1e-5 }
		if !slices.EqualFunc(b.chips, referenceChips(int(f.Rate), f.Payload), near) {
			t.Errorf("%v differs from the reference", f.Rate)
		}
	}
}

func TestTheManualsVectors(t *testing.T) {
	if got := hex.EncodeToString(whitening[:8]); got != "bf0382090c3628b4" {
		t.Errorf("the sequence begins %s", got)
	}
	if got := hex.EncodeToString(header{rate: 3, length: 256}.pack(nil)[:headerBytes]); got != "be32829fc58c" {
		t.Errorf("the header is %s", got)
	}
}

var update = flag.Bool("update", false, "write the recording of this version of the air format")

func TestTheStoredRecordingIsWhatWeSendAndDecodes(t *testing.T) {
	const sampleRate = 250 * radio.KHz
	file, frames := fmt.Sprintf("testdata/frames-v%d.cs8", formatVersion), vectorFrames()
	signal := modulate(t, sampleRate, frames...)
	sent := radio.MakeSamples(radio.CS8, len(signal))
	dsp.Encode(sent, signal)
	if *update {
		if err := os.WriteFile(file, sent.Bytes, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	stored, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	withinRounding := func(a, b byte) bool { return a == b || a == b+1 || b == a+1 }
	if !slices.EqualFunc(stored, sent.Bytes, withinRounding) {
		t.Fatal("the signal has changed: a new air format needs a new Version")
	}
	dsp.Decode(signal, radio.Samples{Format: radio.CS8, Bytes: stored})
	wantFrames(t, hear(listen(t, sampleRate, frames[0].Band), signal), frames...)
}

func TestOnlyWholeHeadersOfThisVersionAreAccepted(t *testing.T) {
	want := header{rate: topRate, length: MaxPayload}
	packed := want.pack(nil)[:headerBytes:headerBytes]
	if got, ok := parseHeader(packed); !ok || got != want {
		t.Errorf("got %+v, %t", got, ok)
	}
	for bit := range headerBits {
		flipped := slices.Clone(packed)
		flipped[bit/8] ^= 0x80 >> (bit % 8)
		if _, ok := parseHeader(flipped); ok {
			t.Errorf("accepted with bit %d flipped", bit)
		}
	}
	for fields, valid := range map[[3]byte]bool{{formatVersion, 0x70, 9}: true, {formatVersion + 1, 0x70, 9}: false, {formatVersion, 0x80, 9}: false} {
		packed := make([]byte, headerBytes)
		for n, bit := range referenceBits(fields[:], 22, 26)[:headerBits] {
			packed[n/8] |= byte(bit) << (7 - n%8)
		}
		if _, ok := parseHeader(packed); ok != valid {
			t.Errorf("header %x: accepted is %t", fields, ok)
		}
	}
}
