package phy

import (
	"bytes"
	"slices"
)

// The header is 46 bits, which with the tail fill its symbols: version, rate and length in three
// bytes, then the top 22 bits of their checksum.
const (
	headerRate  = Rate(0)
	headerBits  = 46
	headerBytes = 6
	rateBits    = 4
)

type header struct {
	rate   Rate
	length int
}

// pack returns the header's bits as the encoder takes them, whitened and with the tail. It
// overwrites buffer.
func (h header) pack(buffer []byte) []byte {
	fields := formatVersion<<(rateBits+lengthBits) | int(h.rate)<<lengthBits | h.length
	packed := appendChecksum(append(buffer[:0], byte(fields>>16), byte(fields>>8), byte(fields)))
	whiten(packed)
	packed[headerBytes-1] &^= 1<<(8*headerBytes-headerBits) - 1
	packed[headerBytes] = 0
	return packed
}

// parseHeader reads decoded bits, and reports whether they are a header of this version. It uses
// the spare capacity of decoded, if there is any.
func parseHeader(decoded []byte) (header, bool) {
	fields := int(decoded[1]^whitening[1])<<8 | int(decoded[2]^whitening[2])
	h := header{rate: Rate(fields >> lengthBits), length: fields & MaxPayload}
	spare := slices.Grow(decoded, headerBytes+1)[len(decoded):]
	return h, h.rate < Rates && bytes.Equal(h.pack(spare)[:headerBytes], decoded[:headerBytes])
}
