package link

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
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
	tagSize          = 12

	keyLabel = "cogmac link 1 "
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
		return header{}, ErrForeign
	}
	if version := frame[0] >> versionShift; version != formatVersion {
		return header{}, fmt.Errorf("%w: it has air format %d, and this build speaks %d", ErrForeign, version, formatVersion)
	}
	h := header{kind: Kind(frame[0] & kindMask), long: frame[0]&longBit != 0, clear: frame[0]&clearBit != 0}
	if len(frame) < h.size()+tagSize || h.kind > Challenge || h.kind == Challenge && !h.long {
		return header{}, ErrForeign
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

// route is what a frame is bound to without carrying it, so that it opens nowhere else.
type route struct {
	channel  int
	listener sessionID // bound by short frames only: a long one must open for a restarted listener
}

// sealer seals and opens the frames of one session.
type sealer struct{ aead cipher.AEAD }

func newSealer(key Key, pair string, session sessionID) sealer {
	salt := binary.BigEndian.AppendUint64(nil, uint64(session))
	derived := must(hkdf.Key(sha256.New, key.secret(), salt, keyLabel+pair, keySize))
	return sealer{must(cipher.NewGCMWithTagSize(must(aes.NewCipher(derived)), tagSize))}
}

// must is for calls that fail only on a wrong size, when the size is a constant.
func must[T any](value T, err error) T {
	if err != nil {
		panic("link: " + err.Error())
	}
	return value
}

// frameBuffer returns room for a frame and a little more. With a tag of under 16 bytes, the amd64
// code of Go's GCM reads and writes up to 3 bytes past the tag, whatever the slice's capacity.
func frameBuffer(size int) []byte { return make([]byte, 0, size+aes.BlockSize) }

func (s sealer) seal(h header, r route, body []byte) []byte {
	frame := h.append(frameBuffer(h.size() + len(body) + tagSize))
	if h.clear {
		frame, body = append(frame, body...), nil
	}
	return s.aead.Seal(frame, nonce(h), body, associatedData(h, r, frame))
}

// open returns a copy of the frame's body. h is the frame's header, with the counter in full.
func (s sealer) open(h header, r route, frame []byte) (body []byte, ok bool) {
	frame = append(frameBuffer(len(frame)), frame...)
	sealedFrom := h.size()
	if h.clear {
		sealedFrom = len(frame) - tagSize
	}
	body = append(body, frame[h.size():sealedFrom]...)
	body, err := s.aead.Open(body, nonce(h), frame[sealedFrom:], associatedData(h, r, frame[:sealedFrom]))
	return body, err == nil
}

func nonce(h header) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 4, 12), h.counter)
}

func associatedData(h header, r route, unencrypted []byte) []byte {
	if h.long {
		r.listener = 0
	}
	data := make([]byte, 0, 2+8+len(unencrypted))
	data = binary.BigEndian.AppendUint16(data, uint16(r.channel))
	data = binary.BigEndian.AppendUint64(data, uint64(r.listener))
	return append(data, unencrypted...)
}
