package unslotted

import (
	"fmt"
	"slices"
	"time"
)

// A plan is renewed once the sensings, or the time that they span, have grown by one part in
// replanGrowth, and at least once every replanRounds sensings of each channel.
const replanGrowth, replanRounds = 6, 200

// Each channel upsets the plan several times while it is learned. Among more channels than this,
// only those that did are fitted and optimised anew, or the work would grow as their number squared.
const fewChannels = 8

// sensingsBeforeSingle is how well a blind single-channel transmitter knows a channel before it
// uses it. Sending less later cannot make up for a share of our own airtime, so even a few holds on
// traffic that is too fast would break the limit.
const sensingsBeforeSingle = 10

// planning is the part of a Transmitter that keeps its plan fresh.
type planning struct {
	pending *Job
	// urgent asks for a whole plan at once, and upset for one of the channels that are marked so.
	urgent, upset     bool
	sensingsPlanned   int64
	sensingsSincePlan int64
	// These are when the first sensing began, the latest, and the latest that the plan knew of.
	firstSensed, lastSensed, plannedAt time.Duration
}

func (p *planning) countSensing(start time.Duration) {
	if p.sensingsPlanned+p.sensingsSincePlan == 0 {
		p.firstSensed, p.plannedAt = start, start
	}
	p.lastSensed = start
	p.sensingsSincePlan++
}

func (p *planning) stale(channels int64) bool {
	// A search senses far more often than holds do, so the count alone would lag once they begin.
	aged := p.lastSensed-p.plannedAt > (p.plannedAt-p.firstSensed)/replanGrowth
	return p.sensingsSincePlan >= channels && (aged || p.sensingsSincePlan >= min(p.sensingsPlanned/replanGrowth, replanRounds*channels))
}

// Job is the making of one plan, which may take milliseconds. It shares nothing that changes with
// its Transmitter, so it may run on any goroutine while the old plan stays in use.
type Job struct {
	config   Config
	channels []channel // a copy
	// partial leaves the estimate and T_B of a channel that is not upset as they are.
	partial bool
	// savings is the balance of the single-channel budget, which the copied channels must not read.
	savings float64
	plan    Plan
}

// Replan returns a Job if a new plan is due, and otherwise nil. The caller must Run it and then
// Apply it; until then there are no more, unless SetLimits or Restore has overtaken it.
func (t *Transmitter) Replan() *Job {
	fixed := t.config.Traffic != nil && t.config.Unguarded
	n := int64(len(t.channels))
	due := t.urgent || !fixed && t.stale(n)
	if t.pending != nil || !due && !t.upset {
		return nil
	}
	return t.newJob(!due && n > fewChannels)
}

func (t *Transmitter) newJob(partial bool) *Job {
	if !partial {
		t.sensingsPlanned, t.sensingsSincePlan = t.sensingsPlanned+t.sensingsSincePlan, 0
		t.plannedAt = t.lastSensed
	}
	t.pending = &Job{config: t.config, channels: slices.Clone(t.channels), partial: partial, savings: t.channels[0].budget.balance}
	t.urgent, t.upset = false, false
	for i := range t.channels {
		t.channels[i].upset = false
	}
	return t.pending
}

func (t *Transmitter) planNow() {
	job := t.newJob(false)
	job.Run()
	t.Apply(job)
}

// Run estimates the traffic and optimises the periods.
func (j *Job) Run() {
	p := newProblem(j.config)
	if j.config.Traffic == nil || !j.config.Unguarded {
		p.settled = 1e-3 // the next plan goes on from this one
	}
	// A single-channel plan needs less caution while the budget could pay for a collision, which on
	// average costs half a hold. In silence, part of that will do.
	shareSaved := 0.5
	if j.config.Access == SingleChannel && j.silent() {
		shareSaved = 0.3
	}
	for i := range j.channels {
		c := &j.channels[i]
		bold := c.plan.Free > 0 && !c.allowance.limited && j.savings > shareSaved*c.usualHold()
		p.channels[i] = c.refit(j.config, j.partial && !c.upset, bold)
	}
	j.plan = p.solve()
}

// refit brings the estimate up to date, unless the channel is calm, and returns what to plan for.
func (c *channel) refit(config Config, calm, bold bool) channelProblem {
	planned := c.model
	if config.Traffic == nil {
		if !calm {
			c.estimate = c.learning.fit(config, c.estimate.centre, c.guard.ledger.likelyErrors())
			c.model = NewModel(c.estimate.centre.traffic())
		}
		planned = c.estimate.cautious(config.Access, bold)
	}
	c.plannedScale = 1
	if !config.Unguarded {
		c.plannedScale = c.guard.scale()
	}
	p := newChannelProblem(config, planned, c.limit*c.plannedScale)
	if !config.Unguarded {
		// A hold of many cycles and a longer wait keep the limit only over hours. Such a hold buys
		// nothing but less sensing, so stop where that takes about a tenth of the time.
		const cheapRounds = 10
		p.longestFree = min(p.longest, max(p.shortest, planned.cycle().Seconds(), cheapRounds*p.limit*config.round().Seconds()))
	}
	if config.Access == SingleChannel {
		// Caution about how soon the primary returns must not also count as more missed detections,
		// which would rule out a mostly busy channel for good.
		p.errors.MissedDetection *= float64(planned.traffic.Free.Mean()) / float64(c.model.traffic.Free.Mean())
	}
	switch {
	case config.Access != SingleChannel:
		p.lastBusy, p.keepBusy = c.plan.Busy.Seconds(), calm
	case config.Traffic == nil && c.sensings < sensingsBeforeSingle:
		p.limit = leastChance
	case !c.guard.overLimit(c.limit):
		// The guard learns only from holds, so its early caution must not rule them all out.
		p.lastResort = c.limit * min(c.guard.trim, 1)
	}
	return p
}

// silent reports whether no primary has been heard on any channel. Where one has, a channel that
// is still silent has more likely been lucky.
func (j *Job) silent() bool {
	for i := range j.channels {
		if j.channels[i].learning.heardBy(j.config.Access, j.config.Errors.FalseAlarm) {
			return false
		}
	}
	return true
}

// Apply puts the plan of a Job into use. It ignores a Job that has been overtaken, and panics if
// the Job has not run.
func (t *Transmitter) Apply(j *Job) {
	const binding = 0.95
	if j.plan.Channels == nil {
		panic("unslotted: Apply of a Job that has not run")
	}
	if j != t.pending {
		return
	}
	t.pending = nil
	for i := range t.channels {
		c, fitted := &t.channels[i], &j.channels[i]
		c.model, c.estimate, c.plannedScale, c.plan = fitted.model, fitted.estimate, fitted.plannedScale, j.plan.Channels[i]
		c.stake = c.plannedStake()
		// With many channels the probes go on while one is unused, so the trim can bring it back.
		c.guard.slack = c.plan.Overlap < binding*c.limit*c.plannedScale && (c.plan.Free > 0 || t.config.Access == SingleChannel)
	}
}

// SetLimits replaces Config.Limits. A channel whose limit falls is not used until the next plan,
// which Replan offers at once. On an error nothing changes.
func (t *Transmitter) SetLimits(limits []float64) error {
	if len(limits) != len(t.channels) {
		return fmt.Errorf("there are %d limits for %d channels", len(limits), len(t.channels))
	}
	if err := checkLimits(limits); err != nil {
		return err
	}
	if err := t.checkFeasible(limits); err != nil {
		return err
	}
	for i, limit := range limits {
		c := &t.channels[i]
		if limit == c.limit {
			continue
		}
		if limit < c.limit {
			c.plan.Free = 0
		}
		// What was measured under the old limit is neither a debt nor a credit under the new.
		c.limit, c.guard, *c.budget = limit, newGuard(t.config, min(c.guard.trim, 1)), budget{}
		t.pending, t.urgent = nil, true
	}
	return nil
}

// checkFeasible can find fault only when the traffic is known.
func (t *Transmitter) checkFeasible(limits []float64) error {
	if t.config.Traffic == nil {
		return nil
	}
	p := newProblem(t.config)
	for i := range t.channels {
		p.channels[i] = newChannelProblem(t.config, t.channels[i].model, limits[i])
	}
	return p.feasible()
}
