package unslotted

import "math"

const (
	rivalSpeedUp = 5
	// These are log-likelihood ratios. Suspicion only shortens the holds, which costs little and
	// brings evidence sooner. The alarm replaces the estimate.
	rivalSuspicion, rivalAlarm = 2.5, 7
	// rivalPeriods is how many periods of each kind the rival counts for once it has won.
	rivalPeriods = 3
)

// rival is the hypothesis that the traffic has lately become so much faster that our holds break
// the limit. It is weighed against the estimate at every result, in a cumulative sum.
type rival struct {
	evidence float64
	// free is the chance that the channel was free at the last result, if the rival is right.
	free      float64
	reckoning reckoning
	// unbooked is the usage that the budget has then missed, since the evidence began to gather.
	unbooked usage
}

// rivalMeans returns the rival's mean periods, in seconds. A primary that has been rare is taken to
// become common, however much faster that is.
func (c *channel) rivalMeans(access Access) (free, busy float64) {
	free, busy = c.model.traffic.Free.Mean().Seconds()/rivalSpeedUp, c.model.traffic.Busy.Mean().Seconds()/rivalSpeedUp
	if hold := c.usualHold(); access == SingleChannel && hold > 0 {
		// A hold collides for about hold/(2 free) of its length.
		const timesTheLimit = 2.5
		return min(free, hold/(2*timesTheLimit*c.limit)), max(busy, hold)
	}
	return min(free, freePerBusyInMulti*busy), busy
}

// tryRival weighs an interval, and reports whether the rival has won. By the estimate, its
// result had the chance predicted and its usage was reckoned.
func (c *channel) tryRival(access Access, in interval, predicted float64, reckoned usage) bool {
	r := &c.rival
	if r.evidence == 0 {
		*r = rival{free: c.free}
	}
	meanFree, meanBusy := c.rivalMeans(access)
	faster := newOnOff(meanFree, meanBusy)
	free := r.free - (1-faster.u-r.free)*math.Expm1(-faster.rate*in.length)
	likelihood := free*in.ifFree + (1-free)*in.ifBusy
	if r.evidence = max(0, r.evidence+math.Log(likelihood/predicted)); r.evidence == 0 {
		return false
	}
	r.unbooked = r.unbooked.plus(1, r.reckoning.advance(faster, r.free, in, access)).plus(-1, reckoned)
	r.free = free * in.ifFree / likelihood
	if !c.learning.convinced(r.evidence / rivalAlarm) {
		return false
	}
	c.learning.changed()
	c.learning.inherited = belief{logMeans{math.Log(meanFree), math.Log(meanBusy)}.clamp(), [2]float64{rivalPeriods, rivalPeriods}}
	c.book(r.unbooked)
	r.evidence = 0
	return true
}

// suspect reports whether the traffic may well have sped up.
func (c *channel) suspect() bool { return c.learning.convinced(c.rival.evidence / rivalSuspicion) }
