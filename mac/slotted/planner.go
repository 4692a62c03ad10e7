package slotted

import (
	"fmt"

	"github.com/cogmac/cogmac/mac"
)

const (
	// A list ends once the chance that all its slots fail is below listRisk. That keeps headers
	// short and planning cheap. No slot counts as surer than surestSlot, since frames get lost.
	listRisk   = 0.01
	surestSlot = 0.7
	// anchors is the room kept in a list of the greatest length for the channels that are known to reach the receiver.
	anchors = 2
)

// planner runs the paper's shared belief vector forward. Until the next ACK that vector moves in
// one known way, so the transmitter can work out the receiver's choices for it.
type planner struct {
	policy     Policy
	falseAlarm float64
	room       int64 // the most channels that the policy may list
	widths     []float64
	shared     View
}

// write makes the plan that holds if the frame now going out on channel access is acknowledged.
// The beliefs in own already allow for this slot's sensing.
func (p *planner) write(dst *plan, own *View, access int) {
	p.share(own)
	p.shared.Channels[access].Belief = 1
	p.shared.step()
	p.list(dst)
}

// writeFirst makes a plan that starts in the slot that own describes.
func (p *planner) writeFirst(dst *plan, own *View) {
	p.share(own)
	p.list(dst)
}

func (p *planner) share(own *View) {
	p.shared.Slot = own.Slot
	copy(p.shared.Channels, own.Channels)
}

// list asks the policy for one slot after another, supposing that each fails.
func (p *planner) list(dst *plan) {
	shared := &p.shared
	*dst = plan{start: shared.Slot}
	for risk := 1.0; ; shared.step() {
		choice := p.policy.Access(shared)
		if choice < 0 || choice >= len(shared.Channels) {
			panic(fmt.Sprintf("slotted: the policy chose channel %d of %d", choice, len(shared.Channels)))
		}
		dst.add(choice)
		chosen := &shared.Channels[choice]
		risk *= 1 - min(chosen.Belief, surestSlot)
		if risk < listRisk || dst.listed == p.room {
			return
		}
		chosen.Sensed++
		if chosen.Weight < p.widths[choice] {
			// The receiver has been hard to reach here, so one failure is enough to move on.
			chosen.Weight = 0
		}
		// The paper's D: with no ACK, the channel was busy or the alarm was false.
		chosen.weigh(p.falseAlarm, 1)
	}
}

// step moves the beliefs on by one slot.
func (v *View) step() {
	v.Slot++
	for i := range v.Channels {
		c := &v.Channels[i]
		c.Belief = c.Chain.Step(c.Belief)
	}
}

// sense applies a result of sensing: the paper's A if it is Free, and C if it is Busy.
func (c *Channel) sense(state mac.State, errors mac.SensingErrors) {
	c.weigh(errors.Likelihoods(state))
	c.Sensed++
	if state == mac.Free {
		c.Free++
	}
}

// weigh applies Bayes' rule to evidence with the given likelihoods.
func (c *Channel) weigh(ifFree, ifBusy float64) {
	free, busy := c.Belief*ifFree, (1-c.Belief)*ifBusy
	if free+busy <= 0 {
		// What was held impossible has happened, so the evidence stands alone.
		free, busy = ifFree, ifBusy
	}
	c.Belief = free / (free + busy)
}
