package sensing

import (
	"cmp"
	"math"

	"github.com/tphakala/simd/f32"
)

// Primaries that were on from the start may have been learned as floor over much of the band. When
// they leave, that looks like a fall in gain, which drags the other cells under the true noise, where
// they would read busy for good. The fall is followed all the same, since it may be real. But it is
// undone once a witness is heard at its old level: a cell that the others had merely come down to.
// A real fall gives that only if the cell's floor lay in a narrow dip as deep as the fall, and a
// primary makes up for it exactly.

// imposedFall is a fall in gain that a cell has been scaled by, and has not shown itself.
type imposedFall struct {
	// factor is zero for none.
	factor  float64
	witness bool
}

// imposeFall notes a step down that the floor has just been scaled by, and picks its witnesses.
func (f *floor) imposeFall(gain float64) {
	if gain > 1-f.leastStep() || f.envelope.trusts() {
		return
	}
	for i, c := range f.cells {
		if f.agrees(c, f.clusters[i]) {
			c.imposed = imposedFall{}
			continue
		}
		factor := cmp.Or(c.imposed.factor, 1) * gain
		above := mean(c.of(f.envelope.noise)) / factor / f.fallenBeside(c)
		c.imposed = imposedFall{factor, f.votes(c) && math.Abs(math.Log(above)) < -math.Log(factor)/3}
	}
}

// fallenBeside returns the noise of the nearest cells on each side that have shown the fall, or
// zero if there are none. Further ones would mislead where the floor is not flat.
func (f *floor) fallenBeside(c *cell) float64 {
	var below, above *cell
	for i, other := range f.cells {
		switch {
		case !f.votes(other) || other.occupied || !f.agrees(other, f.clusters[i]):
		case other.low < c.low && (below == nil || other.low > below.low):
			below = other
		case other.low > c.low && (above == nil || other.low < above.low):
			above = other
		}
	}
	if below, above = cmp.Or(below, above), cmp.Or(above, below); below == nil {
		return 0
	}
	return math.Sqrt(mean(below.of(f.envelope.noise)) * mean(above.of(f.envelope.noise)))
}

// undoFalseFall restores the cells that a false fall was imposed on, and reports whether it did.
func (f *floor) undoFalseFall() bool {
	refuted := false
	for i, c := range f.cells {
		if q := f.clusters[i]; c.imposed.witness && q.members >= 3 && !f.agrees(c, q) {
			refuted = refuted || math.Abs(q.mean*c.imposed.factor/c.heard-1) < f.doubt(c, q)
		}
	}
	if !refuted {
		return false
	}
	for _, c := range f.cells {
		if factor := c.imposed.factor; factor > 0 {
			f32.Scale(c.quiet, c.quiet, float32(1/factor))
			c.heard, c.imposed = c.heard/factor, imposedFall{}
		}
	}
	return true
}
