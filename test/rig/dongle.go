//go:build linux

package rig

import (
	"encoding/binary"
	"math/bits"
	"time"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

// How librtlsdr addresses an RTL2832U.
const (
	blockDemodulator = 0
	blockUSB         = 1
	blockSystem      = 2
	blockI2C         = 6

	endpointControl = 0x2148
	generalOutput   = 0x3001
	demodulatorCtl  = 0x3000

	addressR820T = 0x34
	addressR828D = 0x74

	dongleCrystal = 28.8e6
	// The dongle's buffer is not documented. It is taken to be small.
	dongleBlock, dongleBuffer = 512, 2048
)

// dongle is an RTL2832U and an R82xx tuner, as far as librtlsdr's use of their registers shows.
// Frequency, rate and gain are worked out from the registers, so a library that mistunes it is found out.
type dongle struct {
	*Device
	demodulator [16][260]byte
	tuner       [256]byte
	outputs     byte
}

func newDongle(d *Device) *dongle { return &dongle{Device: d} }

func (g *dongle) identity() (listing, [2]string) {
	names := [2]string{"Realtek", "RTL2838UHIDIR"}
	if g.options.V4 {
		names = [2]string{"RTLSDRBlog", "Blog V4"}
	}
	return listing{Vendor: 0x0bda, Product: 0x2838, Release: 0x0100}, names
}

func (g *dongle) delay(q request) time.Duration {
	if q.Index>>8 == blockI2C {
		return 500 * time.Microsecond // a few bytes at 100 kHz
	}
	return 0
}

func (g *dongle) frontEnd() airnet.AntennaChoice {
	return airnet.AntennaChoice{Format: radio.CU8, NoiseFloor: noiseFloor(g.state.Gain, 29.7)}
}

func (g *dongle) control(q request, data []byte, now time.Duration) ([]byte, bool) {
	block, address := q.Index>>8, q.Value
	tuner := uint32(addressR820T)
	if g.options.V4 {
		tuner = addressR828D
	}
	if q.Type&directionIn != 0 {
		answer := make([]byte, q.Size)
		if block == blockI2C && address == tuner {
			copy(answer, g.tunerStatus())
		} else if block == blockSystem && address == generalOutput {
			answer[0] = g.outputs
		}
		return answer, true
	}

	switch {
	case block == blockDemodulator:
		copy(g.demodulator[q.Index&0xf][address>>8:], data)
	case block == blockI2C && address == tuner:
		copy(g.tuner[data[0]:], data[1:])
	case block == blockSystem && address == generalOutput:
		g.outputs = data[0]
	case block == blockSystem && address == demodulatorCtl, block == blockUSB && address == endpointControl && data[0] != 0:
		g.setMode(Idle, now)
	case block == blockUSB && address == endpointControl:
		g.setMode(Receiving, now)
	}
	g.derive()
	if s := g.state.Settings; s.Mode == Receiving && s.SampleRate > 0 && (g.rx == nil || g.rx.rate != s.SampleRate) {
		g.rx = newReceiver(s, now, dongleBlock, dongleBuffer)
	}
	return nil, true
}

// tunerStatus returns the registers that can be read: the chip's id, the lock flag and the VCO's
// fine tuning. The chip sends their bits in reverse, which the library undoes for all but the id.
func (g *dongle) tunerStatus() []byte {
	var locked byte
	if vco := g.vco(); vco > 1.7e9 && vco < 3.6e9 {
		locked = 0x40
	}
	fineTune := byte(0x20)
	if g.options.V4 {
		fineTune = 0x10
	}
	return []byte{0x69, 0, bits.Reverse8(locked), 0, bits.Reverse8(fineTune)}
}

func (g *dongle) vco() float64 {
	t := &g.tuner
	whole := 4*int(t[0x14]&0x3f) + int(t[0x14]>>6) + 13
	return 2 * dongleCrystal * (float64(whole) + float64(binary.LittleEndian.Uint16(t[0x15:]))/65536)
}

func (g *dongle) derive() {
	s, t, page := &g.state.Settings, &g.tuner, &g.demodulator[1]
	intermediate := int32(binary.BigEndian.Uint32(page[0x18:])) << 10 >> 10 // 22 bits, negated
	s.Center = max(g.actual(g.vco()/float64(int(2)<<(t[0x10]>>5))+float64(intermediate)*dongleCrystal/(1<<22)), 0)

	ratio := binary.BigEndian.Uint32(page[0x9f:])
	correction := int16(binary.BigEndian.Uint16(page[0x3e:])) << 2 >> 2 // 14 bits, negated
	if ratio != 0 {
		// The ratio is written in halves, and between them may make no sense.
		rate := dongleCrystal * (1 << 22) / float64(ratio|ratio&0x08000000<<1)
		if rtl.SupportsRate(radio.Hz(rate)) {
			s.SampleRate = g.actual(rate * (1 + float64(correction)/(1<<24)))
		}
	}

	// The library raises the LNA and the mixer by turns, a step of its table at a time.
	gains := rtl.R820T.Gains()
	s.Gain = radio.DB(gains[min(int(t[0x05]&0xf+t[0x07]&0xf), len(gains)-1)]) / 10
	s.AGC = t[0x05]&0x10 == 0 || t[0x07]&0x10 != 0 || g.demodulator[0][0x19]&0x20 != 0
	s.BiasTee = g.outputs&1 != 0
}
