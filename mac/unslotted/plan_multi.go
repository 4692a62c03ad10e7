package unslotted

import (
	"cmp"
	"math"
	"slices"
)

// terms are the paper's shares of time for one channel and one pair of periods, in seconds.
type terms struct {
	free, busy                            float64 // T_F and T_B
	meanPeriod                            float64
	utilisation, interference, unexplored float64
}

func (t terms) useful() float64 { return t.utilisation - t.interference }

// terms follows the paper's "Multiple Channel Access", except that in P^SS the next period follows
// the sensed state, not the true one.
func (c *channelProblem) terms(free, busy mixing) terms {
	u, fa, md := c.u, c.errors.FalseAlarm, c.errors.MissedDetection
	toBusy := u * ((1-fa)*free.share + fa*busy.share)
	toFree := (1 - u) * (md*free.share + (1-md)*busy.share)
	isFree := 1 - u
	if toFree+toBusy > 0 { // strictly periodic traffic can bring both to zero
		isFree = toFree / (toFree + toBusy)
	}
	found, missed := (1-fa)*isFree, md*(1-isFree)
	overlooked, detected := fa*isFree, (1-md)*(1-isFree)
	mu := (found+missed)*free.t + (overlooked+detected)*busy.t
	return terms{
		free: free.t, busy: busy.t, meanPeriod: mu,
		utilisation:  (found + missed) * free.t / mu,
		interference: (found*u*free.integral + missed*(free.t-(1-u)*free.integral)) / mu,
		unexplored:   (detected*(1-u)*busy.integral + overlooked*(busy.t-u*busy.integral)) / mu,
	}
}

func (c *channelProblem) onePeriod(t float64) terms {
	m := c.mixingAt(t)
	return c.terms(m, m)
}

// longestHold returns the terms of the longest T_F that keeps the limit with the given T_B, which
// is the best: a longer hold both finds more free time and senses less.
func (c *channelProblem) longestHold(wait float64) (terms, bool) {
	busy := c.mixingAt(wait)
	hold, ok := longestWithin(c.limit*c.u, c.shortest, c.longestFree, func(t float64) float64 {
		return c.terms(c.mixingAt(t), busy).interference
	})
	return c.terms(c.mixingAt(hold), busy), ok
}

// bestWith returns the best periods that have the given T_B, and whether they keep the limit.
func (c *channelProblem) bestWith(access Access, wait float64) (terms, bool) {
	if access == TwoPeriod {
		return c.longestHold(wait)
	}
	t := c.onePeriod(wait)
	return t, t.interference <= c.limit*c.u
}

// sparest returns the periods that keep the limit with the least sensing.
func (c *channelProblem) sparest(access Access) (terms, bool) {
	if access == TwoPeriod {
		return c.longestHold(c.longest)
	}
	period, ok := longestWithin(c.limit*c.u, c.shortest, c.longest, func(t float64) float64 { return c.onePeriod(t).interference })
	return c.onePeriod(period), ok
}

// totals are sums over channels, of which R is a product.
type totals struct {
	useful, paused float64
}

func (s totals) with(t terms, pause, sign float64) totals {
	return totals{s.useful + sign*t.useful(), s.paused + sign*pause/t.meanPeriod}
}

func (s totals) throughput() float64 { return s.useful * (1 - s.paused) }

// multiPeriods maximises R one channel at a time until none can raise it. The channels meet only
// in the two totals, so a few sweeps are enough.
func (p *problem) multiPeriods() []Periods {
	const maxSweeps = 40
	pause := p.timing.Pause().Seconds()
	sparest, usable, sum := p.sparestPlan()
	chosen := slices.Clone(sparest)
	sum = p.resume(chosen, usable, sum)
	for range maxSweeps {
		before := sum.throughput()
		for _, i := range usable {
			if p.channels[i].keepBusy {
				continue
			}
			others := sum.with(chosen[i], pause, -1)
			chosen[i] = p.improve(&p.channels[i], chosen[i], sparest[i], others)
			sum = others.with(chosen[i], pause, 1)
		}
		if sum.throughput()-before <= p.settled*before {
			break
		}
	}
	periods := slices.Repeat([]Periods{{Busy: p.survey}}, len(chosen))
	for _, i := range usable {
		periods[i] = Periods{duration(chosen[i].free), duration(chosen[i].busy)}
	}
	return periods
}

// sparestPlan gives every channel its sparest periods, and leaves out those that cannot keep
// their limit or, costliest first, for which there is no time.
func (p *problem) sparestPlan() (sparest []terms, usable []int, sum totals) {
	sparest = make([]terms, len(p.channels))
	for i := range p.channels {
		var ok bool
		if sparest[i], ok = p.channels[i].sparest(p.access); ok {
			usable = append(usable, i)
		}
	}
	slices.SortStableFunc(usable, func(a, b int) int { return cmp.Compare(sparest[b].meanPeriod, sparest[a].meanPeriod) })
	for n, i := range usable {
		next := sum.with(sparest[i], p.timing.Pause().Seconds(), 1)
		if next.paused >= 1 {
			usable = usable[:n]
			break
		}
		sum = next
	}
	return sparest, usable, sum
}

// resume moves the channels to the T_B of the last plan where it can, which saves most sweeps.
func (p *problem) resume(chosen []terms, usable []int, sum totals) totals {
	pause := p.timing.Pause().Seconds()
	for _, i := range usable {
		c := &p.channels[i]
		if c.lastBusy < c.shortest || c.lastBusy > chosen[i].busy {
			continue
		}
		t, ok := c.bestWith(p.access, c.lastBusy)
		if next := sum.with(chosen[i], pause, -1).with(t, pause, 1); ok && next.paused < 1 {
			chosen[i], sum = t, next
		}
	}
	return sum
}

// improve returns one channel's best periods, given the totals of the others.
func (p *problem) improve(c *channelProblem, best, sparest terms, others totals) terms {
	pause := p.timing.Pause().Seconds()
	highest := others.with(best, pause, 1).throughput()
	maximise(c.shortest, sparest.busy, func(period float64) float64 {
		t, ok := c.bestWith(p.access, period)
		if !ok {
			return math.Inf(-1)
		}
		r := others.with(t, pause, 1).throughput()
		if r > highest {
			best, highest = t, r
		}
		return r
	})
	return best
}

func (p *problem) describeMulti(periods []Periods) Plan {
	plan := Plan{Channels: make([]ChannelPlan, len(periods))}
	var sum totals
	for i, period := range periods {
		c := &p.channels[i]
		t := terms{meanPeriod: period.Busy.Seconds(), unexplored: 1 - c.u}
		if period.Free > 0 {
			t = c.terms(c.mixingAt(period.Free.Seconds()), c.mixingAt(period.Busy.Seconds()))
		}
		sum = sum.with(t, p.timing.Pause().Seconds(), 1)
		plan.Channels[i] = ChannelPlan{
			Periods: period, Overlap: t.interference / c.u, MeanPeriod: duration(t.meanPeriod),
			Utilisation: t.utilisation, Interference: t.interference, Unexplored: t.unexplored,
		}
	}
	for i := range plan.Channels {
		c := &plan.Channels[i]
		c.Overhead = (c.Utilisation - c.Interference) * sum.paused
	}
	plan.Throughput, plan.Paused = max(sum.throughput(), 0), sum.paused
	return plan
}
