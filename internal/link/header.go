package link

import (
	"encoding/binary"
	"fmt"
)

// Fixed by the air format.
const (
	formatVersion = 1

	versionShift = 5
	longBit      = 1 << 4
	clearBit     = 1 << 3
	kindMask     = 1<<3 - 1

	shortCounterBits = 16
	shortHeaderSize  = 1 + shortCounterBits/8
	longHeaderSize   = 1 + 8 + 8 + 8
)

// sessionID names one run of an endpoint. Each session seals with a key of its own.
type sessionID uint64

// header is the part of a frame that is never encrypted.
//
// A long header introduces the sender to a listener that may not know it. A short one leaves out
// the session, the echo and all but the low bits of the counter.
type header struct {
	kind    Kind
	long    bool
	clear   bool // the body is authenticated but not encrypted
	session sessionID
	counter uint64 // the nonce: it rises with every frame of the session
	echo    uint64 // the highest counter heard from the listener, or zero
}

func (h header) size() int {
	if h.long {
		return longHeaderSize
	}
	return shortHeaderSize
}

func (h header) append(dst []byte) []byte {
	first := formatVersion<<versionShift | byte(h.kind) | bitIf(h.clear, clearBit) | bitIf(h.long, longBit)
	dst = append(dst, first)
	if !h.long {
		return binary.BigEndian.AppendUint16(dst, uint16(h.counter))
	}
	dst = binary.BigEndian.AppendUint64(dst, uint64(h.session))
	dst = binary.BigEndian.AppendUint64(dst, h.counter)
	return binary.BigEndian.AppendUint64(dst, h.echo)
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func parseHeader(frame []byte) (header, error) {
	if len(frame) == 0 {
		return header{}, errForeign
	}
	if version := frame[0] >> versionShift; version != formatVersion {
		return header{}, fmt.Errorf("%w: it has air format %d, and this build speaks %d", errForeign, version, formatVersion)
	}
	h := header{kind: Kind(frame[0] & kindMask), long: frame[0]&longBit != 0, clear: frame[0]&clearBit != 0}
	if len(frame) < h.size()+tagSize || h.kind > Challenge || h.kind == Challenge && !h.long {
		return header{}, errForeign
	}
	if !h.long {
		h.counter = uint64(binary.BigEndian.Uint16(frame[1:]))
		return h, nil
	}
	h.session = sessionID(binary.BigEndian.Uint64(frame[1:]))
	h.counter = binary.BigEndian.Uint64(frame[9:])
	h.echo = binary.BigEndian.Uint64(frame[17:])
	return h, nil
}
