package slotted

// pursuitFrames is how many unanswered frames end a pursuit.
const pursuitFrames = 3

// pursuit follows a receiver that has answered with a challenge. That receiver took no plan, so it
// is in its dwell: its channel is known, but not how much longer it will stay there.
type pursuit struct {
	channel    int
	since, end int64 // slots
	framesLeft int
}

func newPursuit(s *schedule, channel int, slot int64) pursuit {
	return pursuit{channel: channel, since: slot, end: slot + s.cycle, framesLeft: pursuitFrames}
}

func (p *pursuit) active(slot int64) bool { return p.framesLeft > 0 && slot < p.end }

// candidates returns the two channels that the receiver may be on, and the chance of the later.
func (p *pursuit) candidates(s *schedule, slot int64) (earlier, later int, moved float64) {
	dwell, elapsed := s.channels+1, slot-p.since
	earlier = (p.channel + int(elapsed/dwell)) % int(s.channels)
	return earlier, (earlier + 1) % int(s.channels), float64(elapsed%dwell) / float64(dwell)
}

// unanswered takes silence on the earlier channel to mean that the receiver has just moved on.
func (p *pursuit) unanswered(s *schedule, channel int, slot int64) {
	p.framesLeft--
	if earlier, later, _ := p.candidates(s, slot); channel == earlier {
		p.channel, p.since = later, slot
	}
}
