package phy

import (
	"crypto/subtle"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

// The convolutional code is the usual one of constraint length 7, 133 and 171 in octal, written
// here with the newest bit lowest.
const (
	polynomialA = 0x6d
	polynomialB = 0x4f
	codeStates  = 1 << tailBits
)

// codeOutput gives the two coded bits, A in bit 1 and B in bit 0, for the last seven data bits.
var codeOutput = func() (table [2 * codeStates]uint8) {
	for r := range uint(len(table)) {
		table[r] = uint8(bits.OnesCount(r&polynomialA)&1<<1 | bits.OnesCount(r&polynomialB)&1)
	}
	return table
}()

// whitening is the sequence s[n] = s[n-14] ^ s[n-15], long enough for the longest frame.
var whitening = func() (sequence [MaxPayload + checksumBytes + maxBitsPerSymbol/8 + 1]byte) {
	register := uint(0b100101010000000) // s[-15] to s[-1]
	for n := range 8 * len(sequence) {
		bit := (register>>13 ^ register>>14) & 1
		register = register<<1 | bit
		sequence[n/8] |= byte(bit) << (7 - n%8)
	}
	return sequence
}()

// whiten scrambles or unscrambles data, so that no ordinary payload makes a peak.
func whiten(data []byte) { subtle.XORBytes(data, data, whitening[:]) }

// bitAt returns bit n of data, counting from the top of the first byte.
func bitAt(data []byte, n int) uint8 { return data[n>>3] >> (7 - n&7) & 1 }

func sign(bit uint8) float32 { return float32(2*int(bit) - 1) }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

func appendChecksum(data []byte) []byte { return binary.BigEndian.AppendUint32(data, checksum(data)) }

// terminate whitens data, then adds the encoder's tail and enough padding to fill any symbol.
func terminate(data []byte) []byte {
	whiten(data)
	end := len(data)
	data = append(data, whitening[end:][:maxBitsPerSymbol/8+1]...)
	data[end] &= 0xff >> tailBits
	return data
}

// encoder runs the convolutional code over a string of bits.
type encoder struct {
	data     []byte
	next     int
	register uint8
}

// encode fills coded with the next coded bits, one to a byte, before puncturing.
func (e *encoder) encode(coded []uint8) {
	register, next := e.register, e.next
	for i := 1; i < len(coded); i += 2 {
		register = (register<<1 | bitAt(e.data, next)) & (2*codeStates - 1)
		next++
		out := codeOutput[register]
		coded[i-1], coded[i] = out>>1, out&1
	}
	e.register, e.next = register, next
}
