package unslotted

import (
	"math"
	"time"
)

// usage is an overlap, and the time of which the limit allows it a share. Both are in seconds.
type usage struct {
	overlap, base float64
}

func (a usage) plus(weight float64, b usage) usage {
	return usage{a.overlap + weight*b.overlap, a.base + weight*b.base}
}

// interval is the time from one result of sensing to the next. Its times are in seconds.
type interval struct {
	length float64
	// We were cleared to send for cleared in all, within the first held.
	cleared, held float64
	// ifFree and ifBusy are the likelihoods of the result that ends it.
	ifFree, ifBusy float64
}

// clearance gathers the stretches of sending since a channel's last result.
type clearance struct {
	total, until time.Duration
}

// interval returns the time between two results, in which the clearance lies.
func (c clearance) interval(from, to time.Duration, ifFree, ifBusy float64) interval {
	in := interval{length: (to - from).Seconds(), ifFree: ifFree, ifBusy: ifBusy}
	if c.total > 0 {
		in.held = min(max(c.until-from, 0).Seconds(), in.length)
		in.cleared = min(c.total.Seconds(), in.held)
	}
	return in
}

// passage is one way through an interval, from a true state at its start to one at its end.
type passage struct {
	chance float64
	// These are expected busy times multiplied by chance: in all, and in the first held seconds.
	busy, busyWhileHeld float64
}

// passages returns the four ways through an interval. They are indexed by the state at the start and
// at the end, and as in the paper 1 is free.
func (o onOff) passages(length, held float64) (p [2][2]passage) {
	lost, lostWhileHeld := -math.Expm1(-o.rate*length), -math.Expm1(-o.rate*held)
	kept, keptAfterHold := 1-lost, math.Exp(-o.rate*(length-held))
	for first, lead := range [2]float64{1 - o.u, -o.u} {
		for last, share := range [2]float64{o.u, 1 - o.u} {
			// The chance of being busy at s is u + lead exp(-rate s), and that of going on from
			// there to the last state is share + pull exp(-rate (length - s)).
			sign := float64(1 - 2*last)
			pull := sign * (1 - o.u)
			chance := max(share+sign*lead*kept, leastChance)
			integral := func(t, lost, keptAfter float64) float64 {
				busy := (o.u*share+lead*pull*kept)*t + (lead*share+o.u*pull*keptAfter)*lost/o.rate
				return min(max(busy, 0), chance*t)
			}
			p[first][last] = passage{chance, integral(length, lost, 1), integral(held, lostWhileHeld, keptAfterHold)}
		}
	}
	return p
}

// reckoning works out, from every result of sensing, how much we have probably overlapped. It is
// far less noisy than the probes, but only as right as the traffic that it assumes.
//
// A later result can show that an earlier one was no false alarm. So a reckoning is what must be
// added to the usage so far, should the channel prove to have been busy, or free, at the last result.
type reckoning [2]usage

// advance returns the usage that an interval adds, given the chance that it began free.
func (r *reckoning) advance(o onOff, free float64, in interval, access Access) usage {
	passages := o.passages(in.length, in.held)
	var given reckoning
	var sum usage
	var total float64
	for last, likelihood := range [2]float64{in.ifBusy, in.ifFree} {
		var joint usage
		var chance float64
		for first, before := range [2]float64{1 - free, free} {
			p := passages[first][last]
			way := usage{base: p.busy}
			if access == SingleChannel {
				way.base = p.chance * in.cleared
			}
			if in.held > 0 {
				way.overlap = p.busyWhileHeld * in.cleared / in.held
			}
			joint, chance = joint.plus(before, way.plus(p.chance, r[first])), chance+before*p.chance
		}
		given[last] = usage{}.plus(1/chance, joint)
		sum, total = sum.plus(likelihood, joint), total+likelihood*chance
	}
	mean := usage{}.plus(1/total, sum)
	*r = reckoning{given[0].plus(-1, mean), given[1].plus(-1, mean)}
	return mean
}
