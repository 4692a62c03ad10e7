//go:build system && linux

package phy

import (
	"bytes"
	"math"
	"os"
	"sync"
	"testing"
	"unsafe"

	"github.com/ebitengine/purego"
	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
)

// liquid is a build of liquid-dsp, the peer that the modem is measured against.
type liquid struct {
	name string
	// codes names the FEC nearest to each of our rates.
	codes [Rates]string

	modulation, fec func(name string) uint32
	newGenerator    func(carriers, prefix, taper uint32, allocation uintptr, properties *[4]uint32) uintptr
	assemble        func(generator uintptr, header, payload *byte, length uint32) int32
	write           func(generator uintptr, samples *complex64, count uint32) int32
	newSynchroniser func(carriers, prefix, taper uint32, allocation, callback, context uintptr) uintptr
	softHeader      func(synchroniser uintptr, on int32) int32
	softPayload     func(synchroniser uintptr, on int32) int32
	reset           func(synchroniser uintptr) int32
	execute         func(synchroniser uintptr, samples *complex64, count uint32) int32
}

var liquidModulations = map[int]string{1: "bpsk", 2: "qpsk", 4: "qam16", 6: "qam64"}

// liquids returns Debian's build, which has only block codes, and the one that COGMAC_LIQUID_FEC
// names, if any. That must be built with libfec, and then has the same code as we do.
func liquids(t testing.TB) []*liquid {
	packaged := &liquid{name: "liquid-dsp", codes: [Rates]string{
		"g2412", "g2412", "secded2216", "g2412", "secded2216", "h128", "secded2216", "secded7264",
	}}
	if err := packaged.load("libliquid.so.1"); err != nil {
		if os.Getenv("CI") == "" {
			t.Skipf("install libliquid-dev: %v", err)
		}
		t.Fatal(err)
	}
	file := os.Getenv("COGMAC_LIQUID_FEC")
	if file == "" {
		return []*liquid{packaged}
	}
	built := &liquid{name: "liquid-dsp+libfec", codes: [Rates]string{
		"v27", "v27", "v27p34", "v27", "v27p34", "v27p23", "v27p34", "v27p56",
	}}
	if err := built.load(file); err != nil {
		t.Fatal(err)
	}
	return []*liquid{packaged, built}
}

func (l *liquid) load(file string) error {
	library, err := purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return err
	}
	purego.RegisterLibFunc(&l.modulation, library, "liquid_getopt_str2mod")
	purego.RegisterLibFunc(&l.fec, library, "liquid_getopt_str2fec")
	purego.RegisterLibFunc(&l.newGenerator, library, "ofdmflexframegen_create")
	purego.RegisterLibFunc(&l.assemble, library, "ofdmflexframegen_assemble")
	purego.RegisterLibFunc(&l.write, library, "ofdmflexframegen_write")
	purego.RegisterLibFunc(&l.newSynchroniser, library, "ofdmflexframesync_create")
	purego.RegisterLibFunc(&l.softHeader, library, "ofdmflexframesync_decode_header_soft")
	purego.RegisterLibFunc(&l.softPayload, library, "ofdmflexframesync_decode_payload_soft")
	purego.RegisterLibFunc(&l.reset, library, "ofdmflexframesync_reset")
	purego.RegisterLibFunc(&l.execute, library, "ofdmflexframesync_execute")
	return nil
}

// liquidPayloads collects what liquidCallback is given.
var liquidPayloads [][]byte

// liquidCallback ignores the last two arguments of a framesync_callback.
var liquidCallback = sync.OnceValue(func() uintptr {
	return purego.NewCallback(func(_ uintptr, _ int32, payload *byte, length uint32, valid int32) int32 {
		if valid != 0 {
			liquidPayloads = append(liquidPayloads, bytes.Clone(unsafe.Slice(payload, length)))
		}
		return 0
	})
})

// liquidModem is liquid's ofdmflexframe with our symbol size and prefix, its own choice of carriers,
// and soft decisions. It runs at one sample a chip.
type liquidModem struct {
	*liquid
	generator, synchroniser uintptr
	up, down                *dsp.Resampler
}

func (l *liquid) modem(rate Rate) liquidModem {
	const crc32 = 6
	properties := [4]uint32{crc32, l.fec(l.codes[rate]), l.fec("none"), l.modulation(liquidModulations[schemes[rate].bitsPerCarrier])}
	m := liquidModem{
		liquid:       l,
		generator:    l.newGenerator(bodyChips, prefixChips, 0, 0, &properties),
		synchroniser: l.newSynchroniser(bodyChips, prefixChips, 0, 0, liquidCallback(), 0),
		up:           dsp.NewResampler(testWidth, testRate),
		down:         dsp.NewResampler(testRate, testWidth),
	}
	l.softHeader(m.synchroniser, 1)
	l.softPayload(m.synchroniser, 1)
	return m
}

func (m liquidModem) chips(payload []byte) (chips []complex64) {
	var header [8]byte
	m.assemble(m.generator, &header[0], &payload[0], uint32(len(payload)))
	for done := false; !done; {
		chips = extend(chips, symbolChips)
		done = m.write(m.generator, &chips[len(chips)-symbolChips], symbolChips) != 0
	}
	return chips
}

func (m liquidModem) decode(chips []complex64) [][]byte {
	liquidPayloads = nil
	m.reset(m.synchroniser)
	m.execute(m.synchroniser, &chips[0], uint32(len(chips)))
	return liquidPayloads
}

func (m liquidModem) send(payload []byte) []complex64 {
	chips := m.chips(payload)
	signal := silence(len(chips) * int(testRate/testWidth))
	m.up.At(signal, chips, 0)
	// The last symbol is empty, and must not count towards the power.
	gain := math.Sqrt(Power.Ratio() * float64(len(chips)-symbolChips) / energy(chips))
	c64.Scale(signal, signal, complex(float32(gain), 0))
	dsp.NewMixer(testBand.Center, testRate).Mix(signal, signal)
	return signal
}

func (m liquidModem) receive(signal []complex64) [][]byte {
	centered, chips := silence(len(signal)), silence(len(signal)/int(testRate/testWidth))
	dsp.NewMixer(-testBand.Center, testRate).MixAdd(centered, signal, complex(amplitude(-Power), 0))
	m.down.At(chips, centered, 0)
	return m.decode(chips)
}
