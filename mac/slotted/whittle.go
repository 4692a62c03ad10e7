package slotted

import "github.com/cogmac/cogmac/mac/traffic"

// whittle accesses the channel with the highest Whittle index W, and senses those with the highest
// W - w, which is what an observation adds to the immediate reward.
type whittle struct {
	discount float64
}

func (p whittle) Access(v *View) int {
	// No index is below its belief, so the greedy choice sets a bar that few channels can clear.
	best := greedy{}.Access(v)
	bar := p.worth(&v.Channels[best])
	for i := range v.Channels {
		c := &v.Channels[i]
		if i == best || !mayExceed(c, p.discount, bar) {
			continue
		}
		if worth := p.worth(c); worth > bar {
			best, bar = i, worth
		}
	}
	return best
}

func (p whittle) Curiosity(v *View, channel int) float64 {
	c := &v.Channels[channel]
	return p.worth(c) - c.Belief*c.Weight
}

func (p whittle) worth(c *Channel) float64 {
	return WhittleIndex(c.Chain, c.Belief, p.discount) * c.Weight
}

// mayExceed reports whether a channel's weighted index can be above bar, without dividing. It
// bounds the index by the formula for the highest beliefs inside the interval.
func mayExceed(c *Channel, b, bar float64) bool {
	w, p01, p11 := c.Belief, c.Chain.P01, c.Chain.P11
	switch {
	case (w-p01)*(w-p11) >= 0:
		return w*c.Weight > bar
	case p11 > p01:
		return w*c.Weight > bar*(1-b*p11+b*w)
	default:
		return (b*p01+w*(1-b))*c.Weight > bar*(1+b*(p01-max(w, c.Chain.Step(p11))))
	}
}

// WhittleIndex returns the least subsidy that makes it best to leave a channel of unit bandwidth
// alone, when it is free with chance belief. The discount is above 0 and below 1. The closed form
// is that of Liu and Zhao, arXiv 0810.4658.
func WhittleIndex(chain traffic.Chain, belief, discount float64) float64 {
	switch {
	case (belief-chain.P01)*(belief-chain.P11) >= 0:
		return belief
	case chain.P11 > chain.P01:
		return persistentIndex(chain, belief, discount)
	default:
		return alternatingIndex(chain, belief, discount)
	}
}

// persistentIndex is the index for p01 < w < p11.
func persistentIndex(chain traffic.Chain, w, b float64) float64 {
	leave := 1 - b*chain.P11
	next := chain.Step(w)
	if next <= w { // at or above the stationary belief
		return w / (leave + b*w)
	}
	x, bL := firstBeliefAbove(chain, w, b)
	// C1 and C2 share the denominator d, which is multiplied through.
	d := leave*(1-b*bL) + (1-b)*b*bL*x
	y := w - b*next
	z := b * (leave - y)
	return (y*d + bL*x*(1-b)*z) / (leave * (d - (1-bL)*z))
}

// firstBeliefAbove returns T^L(p01) and b^L for the least L at which T^L(p01) > w. L has no bound
// as w nears the stationary belief, so it is found by doubling.
func firstBeliefAbove(chain traffic.Chain, w, b float64) (belief, discount float64) {
	stationary, r := chain.Stationary(), chain.P11-chain.P01
	gap, discount := shrinkGap(stationary-chain.P01, max(stationary-w, 1e-18), r, b)
	return stationary - gap*r, discount * b
}

// shrinkGap returns gap*r^k and b^k for the greatest k that leaves the former at least floor.
func shrinkGap(gap, floor, r, b float64) (shrunk, discount float64) {
	if gap*r < floor || r >= 1 {
		return gap, 1
	}
	shrunk, discount = shrinkGap(gap, floor, r*r, b*b)
	if shrunk*r >= floor {
		return shrunk * r, discount * b
	}
	return shrunk, discount
}

// alternatingIndex is the index for p11 < w < p01.
func alternatingIndex(chain traffic.Chain, w, b float64) float64 {
	p01, afterFree := chain.P01, chain.Step(chain.P11)
	e := b*p01 + w*(1-b)
	if w >= afterFree {
		return e / (1 + b*(p01-w))
	}
	// C3 and C4 share the denominator d, which is multiplied through, and C3 is stay/d.
	d := 1 + (1+b)*b*p01 - b*b*afterFree
	stay := 1 - b*(1-p01)
	gain := (1-b)*d + b*(b*afterFree*(1-b)+b*b*p01)
	next := chain.Step(w)
	if next <= w { // at or above the stationary belief
		return gain * e / (stay * (d - b*e))
	}
	y := b*next - b*p01 - w
	return -y * gain / (stay * (d + b*y))
}
