package unslotted

import "math"

// longestWithin returns the largest t from lo to hi for which the rising, positive f(t) is at most
// limit. If even lo is too much it returns lo and false.
//
// It is the Illinois form of false position, on logarithms, where our curves are nearly straight.
func longestWithin(limit, lo, hi float64, f func(t float64) float64) (float64, bool) {
	const maxSteps, tolerance = 60, 1e-7
	excess := func(t float64) float64 { return math.Log(max(f(t)/limit, 1e-30)) + tolerance }
	above := excess(hi)
	if above <= tolerance {
		return hi, true
	}
	below := excess(lo)
	if below >= 0 {
		return lo, below <= tolerance
	}
	a, b, lastSide := math.Log(lo), math.Log(hi), 0
	for range maxSteps {
		x := a - below*(b-a)/(above-below)
		t := math.Exp(x)
		switch y := excess(t); {
		case math.Abs(y) < tolerance:
			return t, true
		case y < 0:
			if lastSide < 0 {
				above /= 2
			}
			a, below, lo, lastSide = x, y, t, -1
		default:
			if lastSide > 0 {
				below /= 2
			}
			b, above, lastSide = x, y, 1
		}
	}
	return lo, true
}

// maximise calls f at points from lo to hi that close in on its peak; the caller notes the best.
// A coarse scan picks among peaks, and golden sections refine. Ties go to the larger point.
func maximise(lo, hi float64, f func(t float64) float64) {
	const scanSteps, tolerance, golden = 8, 2e-3, 0.3819660112501051
	width := math.Log(hi/lo) / scanSteps
	best, highest := 0.0, math.Inf(-1)
	try := func(x float64) bool {
		y := f(min(lo*math.Exp(x), hi))
		better := y > highest || y == highest && x > best
		if better {
			best, highest = x, y
		}
		return better
	}
	for i := range scanSteps + 1 {
		try(float64(i) * width)
	}
	a, b := max(best-width, 0), min(best+width, scanSteps*width)
	for b-a > tolerance {
		centre, x := best, best+golden*(b-best)
		if best-a > b-best {
			x = best - golden*(best-a)
		}
		switch better := try(x); {
		case better && x > centre:
			a = centre
		case better:
			b = centre
		case x > centre:
			b = x
		default:
			a = x
		}
	}
}
