package unslotted

import "time"

// phase is where single-channel access stands:
//
//	searching -> found -> calling -> holding -> searching
//
// A stale finding or an unanswered call also goes back to searching.
type phase uint8

const (
	searching phase = iota
	found
	calling
	holding
)

// missedAcksToGiveUp ends a hold: the primary is back, or is heard only by the receiver.
const missedAcksToGiveUp = 2

// single is the transmitter's side of the paper's single-channel access.
type single struct {
	*Transmitter
	phase   phase
	channel [1]int // being sensed, called or held

	// agreed is the schedule that the receiver follows, and at the next step of it.
	agreed search
	at     int64
	// retry is set when the next step is to go back to an unanswered channel, and retried once
	// that has been done in this search.
	retry, retried bool

	// offered is the schedule in the RTS that is out, its start counted from the end of the handshake.
	offered search
	control []byte

	missedAcks int
	ranking    ranking
}

// search is a schedule, with what only the transmitter needs to know of it.
type search struct {
	schedule
	// looks is how many of the first steps only sense.
	looks int64
	// probe, if placed, is read at the first step.
	probe probe
}

func newSingle(t *Transmitter) *single {
	return &single{Transmitter: t, channel: [1]int{len(t.channels) - 1}, ranking: newRanking(t)}
}

func (s *single) next(now time.Duration) Step {
	switch s.phase {
	case found:
		if step, ok := s.call(now); ok {
			s.phase = calling
			return step
		}
	case calling:
		s.unanswered(now)
	case holding:
		if step, ok := s.send(now); ok {
			return step
		}
	}
	s.phase = searching
	return s.search(now)
}

func (s *single) inStep() bool { return s.at <= s.agreed.steps(len(s.channels)) }

// search moves to the next step of the schedule that there is still time for. Once the schedule
// has run out the receiver lingers on each channel, so we go round them without waiting.
func (s *single) search(now time.Duration) Step {
	timing := s.config.Timing
	if len(s.agreed.order) > 0 {
		late := now - s.agreed.start - timing.ToSense/2 - timing.Handshake/4
		s.at = max(s.at, int64((late+s.agreed.step-1)/s.agreed.step))
	}
	step, from := s.at, now
	s.at++
	switch {
	case s.inStep():
		from = max(now, s.agreed.timeOf(step)+timing.ToSense)
		if !s.retry {
			s.channel[0] = s.agreed.channelAt(step, len(s.channels))
		}
	case !s.retry:
		s.channel[0] = (s.channel[0] + 1) % len(s.channels)
	}
	s.retry = false
	return Step{Action: Sense, Channel: s.channel[0], From: from}
}

func (s *single) sensed(channel int) {
	c := &s.channels[channel]
	if s.agreed.probe.placed() && channel == s.agreed.order[0] {
		c.guard.probe = s.agreed.probe
		s.readProbe(c)
		s.agreed.probe = c.guard.probe
	}
	if c.plan.Free == 0 {
		c.guard.relent(c.limit)
	}
	if c.held() && s.at > s.agreed.looks && s.credible(c) {
		s.phase = found
	}
}

// credible reports whether a free result is as good as the plan assumes. One that follows a busy
// result closely is as likely to be a missed detection, and a search makes many such tries.
func (s *single) credible(c *channel) bool {
	assumed := channelProblem{Model: c.model, errors: s.config.Errors}
	return 1-c.free <= max(assumed.busyIfSensedFree(), c.limit/4)+leastChance
}

// call offers a hold, and the search that is to follow it.
func (s *single) call(now time.Duration) (Step, bool) {
	timing, c := s.config.Timing, &s.channels[s.channel[0]]
	from := now + timing.ToSend
	data, end := from+timing.Handshake, c.heldUntil()
	if data+timing.ShortestStretch > end {
		return Step{}, false
	}
	s.offered.probe = probe{}
	if !s.config.Unguarded {
		c.guard.place(s.rng, data, timing.Pause(), c.plan.MeanPeriod)
		if c.guard.probe.due < end {
			// The hold ends early enough for the middle of the sensing to fall on the random instant.
			s.offered.probe, end = c.guard.probe, max(c.guard.probe.due-timing.ToSense-timing.Sensing/2, data)
			s.offered.probe.open = true
		}
	}
	s.offered.start, s.offered.step = (end - data).Truncate(time.Microsecond), timing.SearchStep()
	s.ranking.order(&s.offered, s.channel[0], end)
	s.control = s.offered.appendControl(s.control[:0])
	return Step{Action: Call, Channel: s.channel[0], From: from, Until: data, Control: s.control}, true
}

func (s *single) answered() {
	s.agreed, s.offered = s.offered, s.agreed
	s.agreed.start += s.step.Until
	s.phase, s.at, s.retried, s.missedAcks = holding, 0, false, 0
	s.ranking.reached(s.channel[0])
}

// unanswered cannot tell a lost RTS, after which the receiver moves on, from a lost CTS, after
// which it stays. So it tries the same channel once more, and then catches up with the schedule.
func (s *single) unanswered(now time.Duration) {
	if s.inStep() {
		s.ranking.failed(s.channel[0], now)
		s.retry, s.retried = !s.retried, true
	}
}

func (s *single) send(now time.Duration) (Step, bool) {
	timing := s.config.Timing
	from, until := now+timing.ToSend, min(s.agreed.start, s.channels[s.channel[0]].heldUntil())
	switch {
	case now >= s.agreed.start:
		return Step{}, false
	case until <= from || until < from+timing.ShortestStretch || s.missedAcks >= missedAcksToGiveUp:
		return Step{Action: Wait, Until: s.agreed.start}, true
	default:
		return Step{Action: Send, Channels: s.channel[:], From: from, Until: until}, true
	}
}

func (s *single) acknowledged(heard bool) {
	if heard {
		s.missedAcks = 0
		return
	}
	if s.missedAcks++; s.missedAcks == missedAcksToGiveUp {
		s.ranking.failed(s.channel[0], s.step.From)
	}
}
