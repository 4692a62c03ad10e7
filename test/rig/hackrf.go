//go:build linux

package rig

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/radio"
)

// The firmware's buffer, which it moves over USB in halves.
const (
	hackRFBuffer = 32768
	hackRFBlock  = hackRFBuffer / 2
)

// The firmware's vendor requests.
const (
	setMode          = 1
	setSampleRate    = 6
	setFilter        = 7
	readBoardID      = 14
	readVersion      = 15
	setFrequency     = 16
	setAmp           = 17
	readSerial       = 18
	setLNAGain       = 19
	setVGAGain       = 20
	setTXGain        = 21
	setBiasTee       = 23
	readOperaCakes   = 27
	setHardwareSync  = 29
	readM0State      = 41 // this and all that follow came with 2022.09.1
	setUnderrunLimit = 42
	setOverrunLimit  = 43
	readBoardRev     = 45
	readPlatforms    = 46
)

// hackRF follows firmware 2022.09.1.
type hackRF struct {
	*Device
	lna, vga radio.DB
}

func newHackRF(d *Device) *hackRF {
	d.state.Settings = Settings{SampleRate: d.actual(10e6)}
	return &hackRF{Device: d}
}

func (h *hackRF) firmware() (version string, api uint16) {
	if h.options.OldFirmware {
		return "2021.03.1", 0x0104
	}
	return "2022.09.1", 0x0106
}

func (h *hackRF) identity() (listing, [2]string) {
	_, api := h.firmware()
	return listing{Vendor: 0x1d50, Product: 0x6089, Release: api}, [2]string{"Great Scott Gadgets", "HackRF One"}
}

func (h *hackRF) delay(q request) time.Duration {
	if q.Code == setFrequency {
		return 760 * time.Microsecond
	}
	return 0 // the way here and back takes about the 125 us of a USB microframe
}

func (h *hackRF) frontEnd() airnet.AntennaChoice {
	gain := h.state.Gain
	if h.state.Amp {
		gain += 11
	}
	return airnet.AntennaChoice{Format: radio.CS8, NoiseFloor: noiseFloor(gain, 32), DCOffset: 0.02}
}

func (h *hackRF) control(q request, data []byte, now time.Duration) ([]byte, bool) {
	if h.options.OldFirmware && q.Code >= readM0State {
		return nil, false
	}
	s, le := &h.state.Settings, binary.LittleEndian
	switch q.Code {
	case setMode:
		return nil, h.switchMode(Mode(q.Value), now)
	case setSampleRate:
		s.SampleRate = h.actual(float64(le.Uint32(data)) / float64(le.Uint32(data[4:])))
	case setFrequency:
		s.Center = h.actual(float64(le.Uint32(data))*1e6 + float64(le.Uint32(data[4:])))
	case setAmp:
		s.Amp = q.Value == 1
	case setBiasTee:
		s.BiasTee = q.Value == 1
	case setHardwareSync:
		s.HardwareSync = q.Value == 1
	case setLNAGain:
		h.lna = radio.DB(q.Index)
	case setVGAGain:
		h.vga = radio.DB(q.Index)
	case setTXGain:
		s.TXGain = radio.DB(q.Index)
	case setFilter, setUnderrunLimit, setOverrunLimit:
	default:
		return h.read(q.Code)
	}
	s.Gain = h.lna + h.vga
	return []byte{1}, true // the gain setters read this as success
}

func (h *hackRF) read(code uint32) ([]byte, bool) {
	switch code {
	case readBoardID:
		return []byte{2}, true // HackRF One
	case readBoardRev:
		return []byte{0x81}, true // r6, by its maker
	case readPlatforms:
		return []byte{0, 0, 0, 2}, true
	case readOperaCakes:
		return slices.Repeat([]byte{0xff}, 8), true // none
	case readVersion:
		version, _ := h.firmware()
		return []byte(version), true
	case readSerial:
		serial, _ := hex.DecodeString(h.options.Serial)
		for word := range slices.Chunk(serial, 4) {
			slices.Reverse(word)
		}
		return append(make([]byte, 8), serial...), true
	case readM0State:
		var c converter
		var moved int64
		var mode uint32 // the sample core numbers them its own way
		if h.rx != nil {
			c, moved, mode = h.rx.converter, h.rx.delivered, 2
		} else if h.tx != nil {
			c, moved, mode = h.tx.converter, min(h.tx.taken, h.tx.count+hackRFBuffer), 4
		}
		state, _ := binary.Append(nil, binary.LittleEndian, [10]uint32{1: mode, 2: uint32(c.count), 3: uint32(moved), 4: c.shortfalls})
		return state, true
	}
	return nil, false
}

func (h *hackRF) switchMode(mode Mode, now time.Duration) bool {
	if mode > Transmitting {
		return false
	}
	if h.state.Mode != Idle {
		// Every change of mode passes through idle, which switches these off.
		h.speak(now)
		h.state.Amp, h.state.BiasTee = false, false
	}
	h.setMode(mode, now)
	if mode == Transmitting {
		h.state.Bursts++
		h.state.Sent = nil
	}
	switch {
	case h.state.HardwareSync:
	case mode == Receiving:
		h.rx = newReceiver(h.state.Settings, now, hackRFBlock, hackRFBuffer)
	case mode == Transmitting:
		h.tx = &transmitter{converter: converter{rate: h.state.SampleRate}}
	}
	return true
}
