package slotted

import "math"

func builtInPolicies() map[string]PolicySpec {
	always := func(p Policy) func(Config) Policy { return func(Config) Policy { return p } }
	return map[string]PolicySpec{
		"full":    {New: always(greedy{}), Senses: SensesAll},
		"whittle": {New: func(c Config) Policy { return whittle{c.Discount} }},
		"greedy":  {New: always(greedy{})},
		"fixed":   {New: always(fixed{}), Senses: SensesOne},
		"iid":     {New: newIID, Senses: SensesAll},
		"ucb":     {New: always(ucb{}), Senses: SensesOne, Explores: true},
	}
}

// greedy takes the most throughput in the coming slot. With L = N it is the paper's full-sensing
// protocol, where nothing is gained by looking further.
type greedy struct{}

func (greedy) Access(v *View) int { return v.Best(func(c *Channel) float64 { return c.Belief }) }

// Curiosity watches the runners-up. The paper defines greedy for L = 1 only.
func (greedy) Curiosity(v *View, channel int) float64 {
	return v.Channels[channel].Belief * v.Channels[channel].Weight
}

// incurious is part of a policy that senses one channel or all, and so is never asked to rank them.
type incurious struct{}

func (incurious) Curiosity(*View, int) float64 { return 0 }

// fixed stays on the channel that is most often free.
type fixed struct{ incurious }

func (fixed) Access(v *View) int {
	return v.Best(func(c *Channel) float64 { return c.Chain.Stationary() })
}

// iid assumes that p01 = p11, and estimates it as the share of slots sensed free.
type iid struct{ incurious }

func newIID(c Config) Policy {
	if c.Learning == Informed {
		return fixed{}
	}
	return iid{}
}

func (iid) Access(v *View) int {
	return v.Best(func(c *Channel) float64 {
		if c.Sensed == 0 {
			return 0.5
		}
		return float64(c.Free) / float64(c.Sensed)
	})
}

// ucb is the paper's bandit rule, X/Y + sqrt(2 ln j / Y), after one try of each channel.
type ucb struct{ incurious }

func (ucb) Access(v *View) int {
	// j is the sum of the Y, which unlike the slot number survives a restart along with them.
	j := int64(1)
	for i := range v.Channels {
		if v.Channels[i].Sensed == 0 {
			return i
		}
		j += v.Channels[i].Sensed
	}
	doubt := 2 * math.Log(float64(j))
	return v.Best(func(c *Channel) float64 {
		perTry := 1 / float64(c.Sensed)
		return float64(c.Free)*perTry + math.Sqrt(doubt*perTry)
	})
}

// learningPeriod is the paper's start for L < N: it watches each group of L channels in turn,
// using the best of the group meanwhile, and then gives way to the policy.
type learningPeriod struct {
	Policy
	groupSize int
	period    int64
	end       int64 // the first slot after the last group's period
	group     View  // kept here so that handing it to the policy allocates nothing
}

func newLearningPeriod(policy Policy, c Config) *learningPeriod {
	groups := (len(c.Bandwidths) + c.SensedChannels - 1) / c.SensedChannels
	period := min(int64(c.LearningPeriod), math.MaxInt64/MaxChannels)
	return &learningPeriod{Policy: policy, groupSize: c.SensedChannels, period: period, end: int64(groups) * period}
}

// watched returns the bounds of the group whose turn it is.
func (l *learningPeriod) watched(v *View) (first, end int) {
	first = int(v.Slot/l.period) * l.groupSize
	return first, min(first+l.groupSize, len(v.Channels))
}

func (l *learningPeriod) Access(v *View) int {
	if v.Slot >= l.end {
		return l.Policy.Access(v)
	}
	first, end := l.watched(v)
	l.group = View{Slot: v.Slot, Channels: v.Channels[first:end]}
	return first + l.Policy.Access(&l.group)
}

func (l *learningPeriod) Curiosity(v *View, channel int) float64 {
	if v.Slot < l.end {
		if first, end := l.watched(v); channel >= first && channel < end {
			return math.Inf(1)
		}
	}
	return l.Policy.Curiosity(v, channel)
}
