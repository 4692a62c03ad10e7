package sensing

import (
	"math"
	"slices"
)

// This file tells a primary that never stops from the floor, by the shape of the spectrum. A
// receiver's own response is smooth and varies by a few decibels. What stands far above it, or
// has sharp sides, is a primary. So is what rises from a floor that is otherwise flat (flat.go).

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
	// aliasRange multiplies floorRange outside the passband, where aliases pile up.
	aliasRange = 2
	// stepOverRoughness is how many times the floor's own roughness a step must be.
	stepOverRoughness = 8
	// peakShoulder is the share of a peak's height down to which it counts as flat.
	peakShoulder = 0.6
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
			limit *= aliasRange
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
	least := max(math.Log1p(e.margin()), stepOverRoughness*sizes[len(sizes)/4])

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
	for heights[low-1]/heights[k] > peakShoulder {
		low--
	}
	for heights[high+1]/heights[k] > peakShoulder {
		high++
	}
	return (low + high + 1) / 2
}
