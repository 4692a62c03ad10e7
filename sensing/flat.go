package sensing

import (
	"cmp"
	"math"
	"slices"
)

const (
	// fewestReferences is how many must agree for the floor to be flat.
	fewestReferences = 4
	// ripple is the relative unevenness of a floor that still counts as flat.
	ripple = 0.005
	// noisiestReference is the relative standard deviation above which a reference has no say.
	noisiestReference = 0.05
	// gentlestRollOff is the least that a filter's slope parts the inner references from the outer.
	gentlestRollOff = 0.08
)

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

// fitFlat sets the flat level, if the references, which are lowest first, agree on one.
func (e *envelope) fitFlat(references []reference) bool {
	// What stands well above the rest is some other primary, and says nothing about the floor.
	if len(references) > 0 {
		limit := references[len(references)/8].level * 2
		references = slices.DeleteFunc(references, func(r reference) bool { return r.level > limit })
	}
	if len(references) < fewestReferences {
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
		case sigma > min(e.snr/6, noisiestReference):
		case off < -4*sigma-ripple:
			below++
		case math.Abs(off) < 3*sigma+ripple:
			agreeing = append(agreeing, r)
		}
	}
	if len(agreeing) < fewestReferences || 4*len(agreeing) < 3*len(references) || 32*below > len(references) {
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
