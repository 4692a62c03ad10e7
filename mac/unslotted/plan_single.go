package unslotted

// busyIfSensedFree returns the chance that a channel is busy when sensing at a random instant calls
// it free. The paper leaves the prior out of this, which understates it on a mostly busy channel.
func (c *channelProblem) busyIfSensedFree() float64 {
	missed := c.u * c.errors.MissedDetection
	return missed / (missed + (1-c.u)*(1-c.errors.FalseAlarm))
}

// collision is the paper's T^I for single-channel access: the share of a hold in which the primary
// is there. Nothing is on the air for the first lead seconds.
func (c *channelProblem) collision(lead, hold float64) float64 {
	mixed := (c.mixingAt(hold).integral - c.mixingAt(lead).integral) / (hold - lead)
	busy := c.busyIfSensedFree()
	return busy + (c.u-busy)*mixed
}

func (p *problem) singleHolds() []Periods {
	lead := p.timing.lead().Seconds()
	periods := make([]Periods, len(p.channels))
	for i := range p.channels {
		c := &p.channels[i]
		hold, ok := longestWithin(c.limit, c.shortest, c.longest, func(t float64) float64 { return c.collision(lead, t) })
		if ok || c.collision(lead, c.shortest) <= c.lastResort {
			periods[i].Free = duration(hold)
		}
	}
	return periods
}

// describeSingle reckons the throughput as if the pair stayed on a channel until its primary came
// back, then spent a step or two finding another, and sent nothing while all were busy.
func (p *problem) describeSingle(periods []Periods) Plan {
	plan := Plan{Channels: make([]ChannelPlan, len(periods))}
	t := p.timing
	var useful, paused, total float64 // summed over one visit to each channel
	allBusy := 1.0
	for i, period := range periods {
		if period.Free == 0 {
			continue
		}
		c, hold := &p.channels[i], period.Free.Seconds()
		overlap := c.collision(t.lead().Seconds(), hold)
		plan.Channels[i] = ChannelPlan{Periods: period, Overlap: overlap, MeanPeriod: period.Free + t.ToSense}

		holds := (1 - c.u) / max(1-(1-c.errors.FalseAlarm)*c.freeAfter(1, hold), 1e-9)
		span, pauses := holds*(hold+t.ToSense.Seconds()), holds*t.Pause().Seconds()
		searching := t.SearchStep().Seconds() * (1 - c.u)
		useful += (span - pauses) * (1 - overlap)
		paused += pauses + searching
		total += span + searching
		allBusy *= c.u
	}
	if total > 0 {
		plan.Throughput, plan.Paused = (1-allBusy)*useful/total, paused/total
	}
	return plan
}
