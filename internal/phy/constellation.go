package phy

import (
	"math"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
)

// On each axis the points of a constellation lie at the odd integers, in Gray code, before they
// are scaled to unit power.

// axisLevels returns how many values one axis takes.
func (r Rate) axisLevels() int { return 1 << len(layouts[r]) }

func (r Rate) isReal() bool { return schemes[r].bitsPerCarrier == 1 }

// gridStep returns the size, at unit power, of one step of the integer grid.
func (r Rate) gridStep() float32 {
	if r.isReal() {
		return 1
	}
	n := r.axisLevels()
	return float32(math.Sqrt(1.5 / float64(n*n-1)))
}

// fill codes the next symbol's worth of bits onto the data carriers.
func (c *carriers) fill(rate Rate, e *encoder) {
	var coded [nowhere + 1]uint8
	e.encode(coded[:2*rate.bitsPerSymbol()])
	l, step := layouts[rate], rate.gridStep()
	axes := dsp.Floats(c[:dataCarriers])
	for i := range axes {
		level, fold := 0, 1
		for plane := len(l) - 1; plane >= 0; plane-- {
			level = (2*int(coded[l[plane][i]]) - 1) * (fold - level)
			fold *= 2
		}
		axes[i] = float32(level) * step
	}
	c.dropUnusedAxis(rate)
}

func (c *carriers) dropUnusedAxis(rate Rate) {
	if rate.isReal() {
		for i, v := range c[:dataCarriers] {
			c[i] = complex(real(v), 0)
		}
	}
}

// decide sets the data carriers to the points, at unit power, nearest to those of grid.
func (c *carriers) decide(rate Rate, grid *carriers) {
	axes, step := dsp.Floats(c[:dataCarriers]), rate.gridStep()
	limit := float32(rate.axisLevels()-1) * step
	f32.Affine(axes, dsp.Floats(grid[:dataCarriers]), 0.5, -0.5)
	f32.Round(axes, axes)
	f32.Affine(axes, axes, 2*step, step)
	f32.Clamp(axes, axes, -limit, limit)
	c.dropUnusedAxis(rate)
}

// A soft bit is positive for a one. softUnit is its size one grid step from a boundary on an
// average carrier. Dropping softShift bits keeps it small enough for the decoder's 16-bit sums.
const (
	softUnit  = 32
	softShift = 6
)

// demapper turns points into soft bits. Its fields are scratch space, which would escape from the
// stack through the vector library.
type demapper struct {
	weights, weighted [2 * dataCarriers]float32
}

// appendSoft appends a symbol's soft bits in the encoder's order, with zero for those punctured.
// Each carrier counts by its weight. It overwrites grid.
func (d *demapper) appendSoft(dst []int16, rate Rate, grid *carriers, weight *levels) []int16 {
	var soft [nowhere + 1]int16
	var rounded [2 * dataCarriers]int16
	f32.Interleave2(d.weights[:], weight[:dataCarriers], weight[:dataCarriers])
	axes, fold := dsp.Floats(grid[:dataCarriers]), float32(rate.axisLevels())
	for plane := range layouts[rate] {
		if plane > 0 {
			fold /= 2
			f32.Abs(axes, axes)
			f32.Affine(axes, axes, -1, fold)
		}
		f32.Mul(d.weighted[:], axes, d.weights[:])
		f32.Float32ToInt16Scale(rounded[:], d.weighted[:], softUnit<<softShift)
		for i, place := range &layouts[rate][plane] {
			soft[place] = rounded[i] >> softShift
		}
	}
	return append(dst, soft[:2*rate.bitsPerSymbol()]...)
}
