package sensing

import (
	"math"
	"slices"
)

const (
	// strongestSpur is the most power that a steady line away from DC may have, relative to the noise
	// of the whole band, and still pass for the receiver's own. A stronger one is a carrier.
	strongestSpur = 4
	// skirtedSpur is the power, relative to the noise of one bin, above which a spur's phase noise
	// shows in the bins beside it.
	skirtedSpur = 100
)

// findSpurs marks the narrow, steady lines in what was heard, and cuts them out of clean. Given a
// trusted floor, it takes that floor's lines and no others.
func (e *envelope) findSpurs() {
	source, trusted := e.heard, e.trusts()
	if trusted {
		source = e.known.spectrum
	}
	e.runningMedian(source)
	standsOut := func(k int) bool {
		if max(k-e.size/2, e.size/2-k) <= 1 {
			return true // a loud signal may be hiding the DC spike
		}
		variance := float64(e.heardVariance[k])
		if trusted {
			variance = e.known.variance
		}
		return float64(source[k]) > float64(e.smooth[k])*max(2, gammaPoint(4, math.Sqrt(variance/2)))
	}

	copy(e.clean, e.heard)
	clear(e.isSpur)
	e.spurs = e.spurs[:0]
	for k := 0; k < e.size; k++ {
		if !standsOut(k) {
			continue
		}
		line := binRange{k, k}
		var power, under float64
		for ; k < e.size && standsOut(k); k++ {
			power += float64(source[k] - e.smooth[k])
			under = max(under, float64(e.smooth[k]))
		}
		line.high = k
		atDC := line.low <= e.size/2 && e.size/2 < line.high
		if !trusted && !atDC && power > strongestSpur*under*float64(e.size) {
			continue
		}
		if power > skirtedSpur*under {
			line = binRange{line.low - 1, line.high + 1}.within(e.size)
		}
		e.spurs = append(e.spurs, line)
		for j := line.low; j < line.high; j++ {
			e.isSpur[j], e.clean[j] = true, min(e.heard[j], e.smooth[j])
		}
	}
}

// runningMedian sets smooth to source with every narrow feature removed.
func (e *envelope) runningMedian(source []float32) {
	reach := max(4, min(e.size/128, e.narrowest/6, 32))
	for k := range e.smooth {
		low := min(max(k-reach, 0), e.size-2*reach-1)
		e.terms = append(e.terms[:0], source[low:low+2*reach+1]...)
		slices.Sort(e.terms)
		e.smooth[k] = median(e.terms)
	}
}

// dropFadingSpurs unlearns the clear lines that went away during a batch: they were narrow
// primaries, not spurs. It reports whether there were any.
func (e *envelope) dropFadingSpurs(batch [][]float32, cells []*cell) bool {
	// A line must stand clearly above the noise, and be gone to nearly that in a few windows.
	const clearly, nearly, fewWindows = 10, 1.5, 2
	if e.trusts() {
		return false
	}
	dropped := false
	for _, line := range e.spurs {
		usual, under := mean(line.of(e.heard)), mean(line.of(e.noise))
		if usual < clearly*under || line.low <= e.size/2 && e.size/2 < line.high {
			continue
		}
		gone := 0
		for _, spectrum := range batch {
			if mean(line.of(spectrum)) < nearly*under {
				gone++
			}
		}
		if gone < fewWindows {
			continue
		}
		dropped = true
		for _, c := range cells {
			for k := max(line.low, c.low); k < min(line.high, c.high); k++ {
				c.quiet[k-c.low] = e.noise[k]
			}
		}
	}
	return dropped
}
