package unslotted

import (
	"math"
	"slices"
	"time"
)

// multi is the paper's multi-channel access: send on every held channel until any channel is due
// to be sensed.
type multi struct {
	*Transmitter
	held []int
	ends []time.Duration // scratch space for bestEnd
	// probing is set while the sensing under way is a probe.
	probing bool
	// inARow counts the sensings since there was last time for anything else.
	inARow int
}

func (m *multi) next(now time.Duration) Step {
	timing := m.config.Timing
	first, due := m.firstDue(now)
	if m.channels[first].guard.probe.confirming {
		return m.sense(first, now, true)
	}
	from := now + timing.ToSend
	until := max(due, from+timing.ShortestStretch)
	roomToSend := due > now && until == due
	// If sensings crowd so that no stretch fits between them, they are put off to make room.
	crowded := !roomToSend && m.inARow > len(m.channels)
	if crowded {
		until = m.bestEnd(from, from+max(timing.ShortestStretch, timing.Sensing/2))
	}
	if (roomToSend || crowded) && m.hold(from, until) {
		m.inARow = 0
		return Step{Action: Send, Channels: m.held, From: from, Until: until}
	}
	if due > now && !m.anyHeld(now) {
		m.inARow = 0
		return Step{Action: Wait, Until: due}
	}
	// Either it is due, or the time until it is would be wasted.
	c := &m.channels[first]
	probe := &c.guard.probe
	if probe.due == due && from <= due && due <= c.heldUntil() {
		probe.open = true
	}
	return m.sense(first, now, probe.placed() && probe.due <= max(due, now))
}

func (m *multi) sense(channel int, now time.Duration, probing bool) Step {
	m.probing = probing
	m.inARow++
	return Step{Action: Sense, Channel: channel, From: now}
}

// firstDue returns the channel that is to be sensed next, and when.
func (m *multi) firstDue(now time.Duration) (first int, due time.Duration) {
	due = math.MaxInt64
	for i := range m.channels {
		c := &m.channels[i]
		at := c.sensedAt + c.wait(m.config.Traffic == nil)
		if c.held() {
			at = c.heldUntil()
		}
		if !m.config.Unguarded {
			if c.guard.probe.confirming {
				return i, now
			}
			if !c.guard.probe.placed() {
				c.guard.place(m.rng, now, m.config.round(), c.plan.MeanPeriod)
			}
			at = min(at, c.guard.probe.due)
		}
		if at < due {
			first, due = i, at
		}
	}
	return first, due
}

// bestEnd returns the end of the stretch that has the most airtime, summed over the channels that
// are held throughout it. It is no sooner than earliest.
func (m *multi) bestEnd(from, earliest time.Duration) time.Duration {
	m.ends = m.ends[:0]
	for i := range m.channels {
		if end := m.channels[i].heldUntil(); end >= earliest {
			m.ends = append(m.ends, end)
		}
	}
	slices.Sort(m.ends)
	best, most := earliest, time.Duration(0)
	for i, end := range m.ends {
		if airtime := (end - from) * time.Duration(len(m.ends)-i); airtime > most {
			best, most = end, airtime
		}
	}
	return best
}

// hold lists the channels that are cleared for a whole stretch, and reports whether there are any.
func (m *multi) hold(from, until time.Duration) bool {
	m.held = m.held[:0]
	for i := range m.channels {
		c := &m.channels[i]
		if c.heldUntil() < until {
			continue
		}
		m.held = append(m.held, i)
		if probe := &c.guard.probe; from <= probe.due && probe.due <= until {
			probe.open = true
		}
	}
	return len(m.held) > 0
}

func (m *multi) anyHeld(now time.Duration) bool {
	for i := range m.channels {
		if m.channels[i].heldUntil() > now {
			return true
		}
	}
	return false
}

func (m *multi) sensed(channel int) {
	if c := &m.channels[channel]; m.probing && c.guard.probe.placed() {
		m.readProbe(c)
	}
}
