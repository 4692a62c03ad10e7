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

const (
	maxBitsPerSymbol  = dataCarriers * 6
	interleaveColumns = 13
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
	register := uint(0x4a80)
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

// punctures says which coded bits are sent, by the number of data bits in the code rate.
var punctures = map[int]string{1: "11", 2: "1110", 3: "111001", 5: "1110011001"}

// layout is puncturing and interleaving in one table. layout[p][2*c+a] is the place, among the
// symbol's coded bits, of bit p of axis a (I or Q) of data carrier c. Bit 0 is the sign.
type layout [][2 * dataCarriers]uint16

// nowhere is the place of the Q bits that BPSK lacks.
const nowhere = 2*maxBitsPerSymbol - 1

var layouts = func() (all [Rates]layout) {
	for rate := range Rates {
		all[rate] = newLayout(rate)
	}
	return all
}()

func newLayout(rate Rate) layout {
	s := schemes[rate]
	planes, total := max(1, s.bitsPerCarrier/2), dataCarriers*s.bitsPerCarrier
	l := make(layout, planes)
	for i := range l[0] {
		l[0][i] = nowhere
	}
	pattern, sent := punctures[s.dataBits], 0
	for place := range 2 * rate.bitsPerSymbol() {
		if pattern[place%len(pattern)] == '0' {
			continue
		}
		// Neighbouring bits go to distant carriers, and take turns at the weak bits of an axis.
		column := sent % interleaveColumns
		i := total/interleaveColumns*column + sent/interleaveColumns
		carrier, axis := i/s.bitsPerCarrier, i%s.bitsPerCarrier/planes
		l[(i+total-column)%planes][2*carrier+axis] = uint16(place)
		sent++
	}
	return l
}
