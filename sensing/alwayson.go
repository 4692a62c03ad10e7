package sensing

import (
	"cmp"
	"math"
	"slices"
)

// This file tells a primary that never stops from the floor, by the shape of the spectrum. A
// receiver's own response is smooth and varies by a few decibels. What stands far above it, or
// has sharp sides, or rises from a floor that is otherwise flat, is a primary.

const (
	// floorRange is how far a receiver's floor may rise above the lowest part of its passband.
	floorRange = 4
	// tallestFullPlateau bounds a plateau that fills the passband. A taller one is the passband
	// itself, standing on the stopband of a digital filter.
	tallestFullPlateau = 100
	// steepestGround is how far the floor may differ between the two sides of a plateau.
	steepestGround = 1.4
	// glimpseMargin is how far whole windows must stand above their quietest moments for the
	// difference to be a pulsed primary.
	glimpseMargin = 1
)

// flank is the number of bins over which a level is taken on one side of a step.
func (e *envelope) flank() int { return max(4, min(e.narrowest/3, e.size/24)) }

// lowest returns the lowest mean of a spectrum over runs of so many bins in the passband.
func (e *envelope) lowest(spectrum []float32, width int) float64 {
	lowest := math.Inf(1)
	for _, part := range e.passband.split(width) {
		lowest = min(lowest, mean(part.of(spectrum)))
	}
	return lowest
}

// cutHills lowers the ceiling where the spectrum stands too far above its lowest part, and under
// the lines that are too strong to be spurs.
func (e *envelope) cutHills() {
	lowest := e.lowest(e.clean, max(4, e.size/16))
	for k, v := range e.clean {
		chance := gammaPoint(4, math.Sqrt(float64(e.heardVariance[k])/2))
		limit := floorRange * lowest * max(1, chance/2)
		if k < e.passband.low || k >= e.passband.high {
			limit *= 2 // aliases pile up at the band's edges
		}
		switch smooth := float64(e.smooth[k]); {
		case smooth > limit:
			e.ceiling[k] = float32(lowest)
		case float64(v) > floorRange*smooth*chance:
			e.ceiling[k] = e.smooth[k]
		}
	}
}

// A step is a sharp change of level, with a level stretch at its foot.
type step struct {
	at   int
	foot float64
	// clear means that it could not be a filter's slope, made steeper by chance.
	clear bool
}

// cutPlateaus lowers the ceiling between each step up and a later step down, if all that lies
// between them stands above their feet.
func (e *envelope) cutPlateaus() {
	ups, downs := e.findSteps()
	gap := e.flank() / 2
	for _, up := range ups {
		for _, down := range downs {
			width := down.at - up.at
			if width < max(e.narrowest*3/4, 2*gap+2) || max(up.foot/down.foot, down.foot/up.foot) > steepestGround {
				continue
			}
			ground := func(k int) float64 { return up.foot + (down.foot-up.foot)*float64(k-up.at)/float64(width) }
			lowest := math.Inf(1)
			for _, part := range (binRange{up.at + gap, down.at - gap}).split(e.flank()) {
				lowest = min(lowest, mean(part.of(e.clean))/ground((part.low+part.high)/2))
			}
			fillsPassband := width > e.size/2
			if lowest < 1+e.margin()/2 || fillsPassband && (lowest > tallestFullPlateau || !up.clear || !down.clear) {
				continue
			}
			for k := up.at - gap; k < down.at+gap; k++ {
				e.ceiling[k] = min(e.ceiling[k], float32(ground(min(max(k, up.at), down.at))))
			}
		}
	}
}

// findSteps returns the steps that stand out from chance and from the floor's own roughness.
func (e *envelope) findSteps() (ups, downs []step) {
	flank := e.flank()
	gap := flank / 2
	level := func(from int) float64 { return mean(binRange{from, from + flank}.of(e.clean)) }
	first, last := 2*flank+gap, e.size-2*flank-gap
	if last <= first {
		return nil, nil
	}
	heights := make([]float64, e.size)
	sizes := make([]float64, 0, e.size)
	for k := first; k <= last; k++ {
		heights[k] = math.Log(level(k+gap) / level(k-gap-flank))
		// A steady slope is not roughness.
		sizes = append(sizes, math.Abs(heights[k]-math.Log(level(k-gap-flank)/level(k-gap-2*flank))*float64(flank+2*gap)/float64(flank)))
	}
	slices.Sort(sizes)
	// Primaries may put steps over much of the band, so the roughness comes from its calmest quarter.
	least := max(math.Log1p(e.margin()), 8*sizes[len(sizes)/4])

	for k := first; k <= last; k++ {
		height := math.Abs(heights[k])
		if height < least {
			continue
		}
		near := heights[max(k-flank, 0):min(k+flank+1, e.size)]
		chance := math.Sqrt(2 * mean(binRange{k - gap - flank, k + gap + flank}.of(e.heardVariance)) / float64(flank))
		if height < 4*chance || heights[k] != slices.Max(near) && heights[k] != slices.Min(near) {
			continue
		}
		// On a slope, such as a filter's, the level goes on changing beyond the foot and the top.
		before, after := math.Log(level(k-gap-flank)/level(k-gap-2*flank)), math.Log(level(k+gap+flank)/level(k+gap))
		foot, atFoot, atTop, list := level(k-gap-flank), before, after, &ups
		if heights[k] < 0 {
			foot, atFoot, atTop, list = level(k+gap), -after, -before, &downs
		}
		if atFoot+atTop < height*2/3 && atFoot < height/3+chance {
			*list = append(*list, step{at: middleOfPeak(heights, k), foot: foot, clear: atFoot+atTop < height/3 && atFoot < height/4 && height > 6*chance})
		}
	}
	return ups, downs
}

// middleOfPeak returns the middle of the heights around k that come close to that at k. A sharp
// step gives a flat peak, whose very highest point is a matter of chance.
func middleOfPeak(heights []float64, k int) int {
	low, high := k, k
	for heights[low-1]/heights[k] > 0.6 {
		low--
	}
	for heights[high+1]/heights[k] > 0.6 {
		high++
	}
	return (low + high + 1) / 2
}

// findFlat checks whether the spectrum outside the channels is flat to within chance. If it is, the
// channels have the same floor, which is then known far better than any one of them could tell.
func (e *envelope) findFlat(cells []*cell) {
	for _, region := range []binRange{{0, e.size}, e.passband} {
		if e.fitFlat(e.references(region)) && !e.channelsRipple(cells) {
			return
		}
	}
	e.flat, e.flatVariance = binRange{}, 0
}

// channelsRipple reports whether several channels stand above the flat level, but by too little to
// hold a primary. The floor is then rough, and the references were flat by luck. Windows that a primary
// only partly fills can look the same, so a live stream, where that is the graver error, never asks.
func (e *envelope) channelsRipple(cells []*cell) bool {
	if e.known == nil {
		return false
	}
	var channels, rippling int
	for _, c := range cells {
		// Where a primary does not stand out, a quiet level may be a mixture, and so lie in between.
		if c.kind != coreCell || e.snr < 6*math.Sqrt(c.variance) {
			continue
		}
		channels++
		chance := 3 * math.Sqrt(mean(c.of(e.heardVariance))/float64(c.len())+e.flatVariance)
		if off := mean(c.of(e.clean))/e.flatLevel - 1; off > max(chance, e.margin()/3) && off < e.margin() {
			rippling++
		}
	}
	return rippling >= 2 && 4*rippling >= channels
}

// A reference is the level of a few bins outside the channels.
type reference struct {
	binRange
	level, variance float64
}

// references measures the parts of a region that lie outside the channels, lowest first.
func (e *envelope) references(region binRange) []reference {
	var list []reference
	for _, part := range region.split(e.flank()) {
		if !slices.Contains(e.inChannel[part.low:part.high], true) {
			list = append(list, reference{part, mean(part.of(e.clean)), mean(part.of(e.heardVariance)) / float64(part.len())})
		}
	}
	slices.SortFunc(list, func(a, b reference) int { return cmp.Compare(a.level, b.level) })
	return list
}

func (e *envelope) fitFlat(references []reference) bool {
	const fewest, ripple, gentlestRollOff = 4, 0.005, 0.08
	// What stands well above the rest is some other primary, and says nothing about the floor.
	if len(references) > 0 {
		limit := references[len(references)/8].level * 2
		references = slices.DeleteFunc(references, func(r reference) bool { return r.level > limit })
	}
	if len(references) < fewest {
		return false
	}
	middle := references[len(references)/2].level
	var agreeing []reference
	var below int
	var unexplained float64
	for _, r := range references {
		sigma, off := math.Sqrt(r.variance), r.level/middle-1
		if math.Abs(off) < e.margin() {
			unexplained += (off*off - r.variance) / float64(len(references))
		}
		switch {
		case sigma > min(e.snr/6, 0.05):
		case off < -4*sigma-ripple:
			below++
		case math.Abs(off) < 3*sigma+ripple:
			agreeing = append(agreeing, r)
		}
	}
	if len(agreeing) < fewest || 4*len(agreeing) < 3*len(references) || 32*below > len(references) {
		return false
	}
	// A receiver's response is even about its centre, so any slope shows between the inner and outer
	// references, and flatness on one side speaks for both.
	reach := func(r reference) int { return max(e.size/2-r.low, r.high-e.size/2) }
	slices.SortStableFunc(agreeing, func(a, b reference) int { return reach(a) - reach(b) })
	inner, outer := pool(agreeing[:len(agreeing)/2]), pool(agreeing[len(agreeing)/2:])
	hiddenSlope := 3*math.Sqrt(inner.variance+outer.variance) + ripple
	if math.Abs(inner.level/outer.level-1) > hiddenSlope {
		return false
	}
	all, furthest := pool(agreeing), reach(agreeing[len(agreeing)-1])+1
	// References at the band's very edges may all lie on the filter's slopes, under the real floor.
	typical := all.variance * float64(len(agreeing))
	allowed := 3*math.Sqrt(typical) + ripple
	if hiddenSlope < gentlestRollOff {
		allowed += 3 * e.margin()
	}
	if e.lowest(e.ceiling, e.flank()) > all.level*(1+allowed) {
		return false
	}
	e.flat = binRange{e.size/2 - furthest, e.size/2 + furthest}.within(e.size)
	// Ripple counts as uncertainty, and so does any that so few references would not show.
	e.flatLevel, e.flatVariance = all.level, all.variance+max(unexplained, typical/math.Sqrt(float64(len(agreeing))))
	return true
}

// pool returns the best estimate of a level that the references share.
func pool(references []reference) reference {
	var sum, weight float64
	for _, r := range references {
		sum += r.level / r.variance
		weight += 1 / r.variance
	}
	return reference{level: sum / weight, variance: 1 / weight}
}
