package slotted

import (
	"math"

	"github.com/cogmac/cogmac/mac/traffic"
)

// edge keeps estimates off 0 and 1, where nothing more could be learned.
const edge = 1e-7

// fit is a running posterior for one channel's chain, seen through a noisy sensor at any intervals:
// a hidden Markov model, fitted by recursive Fisher scoring at constant cost per observation.
//
// The posterior is kept as its mean and its information matrix. The matrix is scaled by each
// chance's p(1-p), which makes its unit one transition seen without error. Given consecutive slots
// and perfect sensing, the update is then exactly the paper's counting.
type fit struct {
	traffic.Chain
	// The information matrix, with the prior's share.
	fromBusy, fromFree, cross float64
	// belief is the chance that the channel was free when last sensed; by01 and by11 are its
	// derivatives by P01 and P11.
	belief, by01, by11 float64
}

func newFit(e Estimate) fit {
	f := fit{
		Chain:    traffic.Chain{P01: clamp(e.P01, edge, 1-edge), P11: clamp(e.P11, edge, 1-edge)},
		fromBusy: e.FromBusy + priorCount, fromFree: e.FromFree + priorCount,
	}
	f.cross = e.Coupling * math.Sqrt(e.FromBusy*e.FromFree)
	return f
}

func (f *fit) estimate() Estimate {
	e := Estimate{P01: f.P01, P11: f.P11, FromBusy: max(f.fromBusy-priorCount, 0), FromFree: max(f.fromFree-priorCount, 0)}
	if scale := math.Sqrt(e.FromBusy * e.FromFree); scale > 0 {
		e.Coupling = clamp(f.cross/scale, edge-1, 1-edge)
	}
	return e
}

// observe takes the result of a yes-or-no test of the present slot, by its likelihoods. It returns
// the chance that the fit had given to that result.
func (f *fit) observe(ifFree, ifBusy float64) float64 {
	chance := clamp(f.belief*ifFree+(1-f.belief)*ifBusy, edge*edge, 1-edge*edge)
	precision := 1 / (chance * (1 - chance))
	perChance := precision * (1 - chance)

	// The slopes are those of that chance by each parameter. The units bring them to the matrix's.
	slope01, slope11 := (ifFree-ifBusy)*f.by01, (ifFree-ifBusy)*f.by11
	unit01, unit11 := f.P01*(1-f.P01), f.P11*(1-f.P11)
	unitCross := math.Sqrt(unit01 * unit11)
	f.fromBusy += slope01 * slope01 * unit01 * precision
	f.fromFree += slope11 * slope11 * unit11 * precision
	f.cross += slope01 * slope11 * unitCross * precision

	gain := perChance / f.determinant()
	f.P01 = nudge(f.P01, gain*(f.fromFree*slope01*unit01-f.cross*slope11*unitCross))
	f.P11 = nudge(f.P11, gain*(f.fromBusy*slope11*unit11-f.cross*slope01*unitCross))

	// Bayes' rule for the state, and its derivative.
	f.belief = clamp(f.belief*ifFree*perChance, 0, 1)
	carried := ifFree * ifBusy * perChance * perChance
	f.by01 *= carried
	f.by11 *= carried
	return chance
}

// determinant is that of the information matrix, which rounding must not take below the prior's.
func (f *fit) determinant() float64 {
	return clamp(f.fromBusy*f.fromFree-f.cross*f.cross, priorCount*priorCount, math.MaxFloat64)
}

// predict carries the belief and its derivatives gap slots on.
func (f *fit) predict(gap int64) {
	r := f.P11 - f.P01
	if gap == 1 {
		f.belief, f.by01, f.by11 = f.Step(f.belief), 1-f.belief+r*f.by01, f.belief+r*f.by11
		return
	}
	// The belief is stationary + r^gap (belief - stationary).
	perMixing := 1 / (1 - r)
	stationary := f.P01 * perMixing
	before := power(r, gap-1)
	kept := before * r
	byR := float64(gap) * before * (f.belief - stationary)
	f.by01 = (1-kept)*(1-stationary)*perMixing - byR + kept*f.by01
	f.by11 = (1-kept)*stationary*perMixing + byR + kept*f.by11
	f.belief = stationary + kept*(f.belief-stationary)
}

// nudge moves a chance by step, but at most half way to 0 or 1.
func nudge(p, step float64) float64 {
	return clamp(clamp(p+step, p/2, (1+p)/2), edge, 1-edge)
}

// clamp is quicker than min and max, which go out of their way for NaN.
func clamp(x, low, high float64) float64 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
}

// forget keeps a share of the evidence, and lets the prior take the place of the rest.
func (f *fit) forget(kept float64) {
	returned := (1 - kept) * priorCount
	f.fromBusy = kept*f.fromBusy + returned
	f.fromFree = kept*f.fromFree + returned
	f.cross *= kept
	f.P01 += (0.5 - f.P01) * returned / f.fromBusy
	f.P11 += (0.5 - f.P11) * returned / f.fromFree
}

// optimistic returns the chain with each chance so many standard deviations towards free, given
// the other. Marginal deviations would count the same doubt twice.
func (f *fit) optimistic(deviations float64) traffic.Chain {
	square := deviations * deviations
	return traffic.Chain{P01: raise(f.P01, square/f.fromBusy), P11: raise(f.P11, square/f.fromFree)}
}

// raise returns the upper end of Wilson's interval, where spread is z^2/n.
func raise(p, spread float64) float64 {
	return min((p+spread/2+math.Sqrt(spread*(p*(1-p)+spread/4)))/(1+spread), 1-edge)
}
