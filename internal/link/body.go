package link

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Fixed by the air format.
const (
	offsetBits      = 24
	offsetSize      = offsetBits / 8
	remainingSize   = 3
	chunkHeaderSize = offsetSize + 2
	// The four single bytes are the control's length, the SNR, the backlog and the count of islands.
	fixedBodySize = remainingSize + offsetSize + 4

	partialBit   = 1 << 7
	disturbedBit = 1 << 6
	maxIslands   = disturbedBit - 1

	lowestSNR  radio.DB = -10
	snrStep    radio.DB = 0.25
	unknownSNR snrCode  = 0
)

// body is the sealed part of a frame. Stream offsets travel as their low bits, so in a parsed body
// they must be expanded before use.
type body struct {
	remaining time.Duration // from this frame's end to the turn's end
	control   []byte
	snr       snrCode // how well the listener was last heard on this channel
	disturbed bool    // something else broke into that turn of the listener's
	backlog   backlogCode
	ack       acknowledgement
	chunks    []chunk
}

// acknowledgement says which bytes of the stream have arrived.
type acknowledgement struct {
	through uint64 // every byte before this one
	islands spans  // later ones, as distances from through
	partial bool   // there were more islands than would fit
}

// chunk is a piece of the stream.
type chunk struct {
	offset uint64
	data   []byte
}

// snrCode is an SNR in one byte.
type snrCode uint8

func encodeSNR(snr radio.DB) snrCode {
	if !(snr > lowestSNR+snrStep) { // NaN too
		return 1
	}
	return snrCode(min((snr-lowestSNR)/snrStep, math.MaxUint8))
}

func (c snrCode) decibels() radio.DB { return lowestSNR + radio.DB(c)*snrStep }

// backlogCode is a number of bytes on a logarithmic scale, rounded up.
type backlogCode uint8

const backlogStepsPerOctave = 10

func encodeBacklog(bytes int) backlogCode {
	return backlogCode(min(math.Ceil(math.Log2(float64(bytes)+1)*backlogStepsPerOctave), math.MaxUint8))
}

func (c backlogCode) bytes() int {
	return int(math.Round(math.Exp2(float64(c)/backlogStepsPerOctave))) - 1
}

// within returns as much of a as takes at most n bytes beyond the fixed fields, and its size.
func (a acknowledgement) within(n int) (acknowledgement, int) {
	var scratch [2 * binary.MaxVarintLen64]byte
	size, previous := 0, uint64(0)
	for i, s := range a.islands {
		more := len(appendIsland(scratch[:0], previous, s))
		if size+more > n || i == maxIslands {
			return acknowledgement{through: a.through, islands: a.islands[:i], partial: true}, size
		}
		size, previous = size+more, s.end
	}
	return a, size
}

// appendIsland appends the gap since the end of the previous island, and this one's length.
func appendIsland(dst []byte, previous uint64, s span) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(dst, s.start-previous), s.end-s.start)
}

func (b *body) append(dst []byte) []byte {
	dst = appendUint24(dst, uint64((b.remaining+time.Microsecond-1)/time.Microsecond))
	dst = append(append(dst, byte(len(b.control))), b.control...)
	dst = append(dst, byte(b.snr), byte(b.backlog))
	dst = appendUint24(dst, b.ack.through)
	dst = append(dst, byte(len(b.ack.islands))|bitIf(b.ack.partial, partialBit)|bitIf(b.disturbed, disturbedBit))
	previous := uint64(0)
	for _, s := range b.ack.islands {
		dst, previous = appendIsland(dst, previous, s), s.end
	}
	for _, c := range b.chunks {
		dst = appendUint24(dst, c.offset)
		dst = append(binary.BigEndian.AppendUint16(dst, uint16(len(c.data))), c.data...)
	}
	return dst
}

func appendUint24(dst []byte, v uint64) []byte {
	return append(dst, byte(v>>16), byte(v>>8), byte(v))
}

// parseBody returns a body that points into data.
func parseBody(data []byte) (b body, ok bool) {
	r := fieldReader{rest: data}
	b.remaining = time.Duration(r.number(remainingSize)) * time.Microsecond
	b.control = r.bytes(int(r.number(1)))
	b.snr, b.backlog = snrCode(r.number(1)), backlogCode(r.number(1))
	b.ack.through = r.number(offsetSize)
	islands := r.number(1)
	b.ack.partial, b.disturbed = islands&partialBit != 0, islands&disturbedBit != 0
	previous := uint64(0)
	for range islands & maxIslands {
		start := previous + r.distance()
		previous = start + r.distance()
		b.ack.islands = append(b.ack.islands, span{start, previous})
	}
	for len(r.rest) > 0 {
		offset := r.number(offsetSize)
		b.chunks = append(b.chunks, chunk{offset, r.bytes(int(r.number(2)))})
	}
	return b, !r.failed
}

// fieldReader takes fields from the front of rest. After a failure it has nothing left.
type fieldReader struct {
	rest   []byte
	failed bool
}

func (r *fieldReader) bytes(n int) []byte {
	if n > len(r.rest) {
		*r = fieldReader{failed: true}
		return nil
	}
	field := r.rest[:n:n]
	r.rest = r.rest[n:]
	return field
}

func (r *fieldReader) number(size int) (v uint64) {
	for _, b := range r.bytes(size) {
		v = v<<8 | uint64(b)
	}
	return v
}

// distance reads a varint from 1 to the window's size.
func (r *fieldReader) distance() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || v == 0 || v > window {
		*r = fieldReader{failed: true}
		return 0
	}
	r.rest = r.rest[n:]
	return v
}
