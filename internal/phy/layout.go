package phy

const (
	maxBitsPerSymbol  = dataCarriers * 6
	interleaveColumns = 13
)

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
