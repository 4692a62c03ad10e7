package slotted

import "slices"

// maxListed is the most channels that a plan lists, and the most slots that the list governs.
const maxListed = 16

// schedule is the timetable that both ends derive from the number of channels. A plan has three
// phases, by its age in slots:
//
//	list    the channels that it names, repeated as needed
//	sweep   in even slots of its age every channel in turn, and in odd ones the list again
//	dwell   every channel in turn, N+1 slots each, for ever
//
// The sweep serves both when the listed channels have gone busy for long and when they are the
// only ones of any use. The dwell depends on the slot number alone, so all plans come to agree. It
// holds N whole slots of any phase, so a transmitter that has lost count can try every channel.
type schedule struct {
	channels int64
	listEnd  int64 // the age at which the sweep begins
	sweepEnd int64 // the age at which the dwell begins
	cycle    int64 // the slots in which the dwell visits every channel
}

func newSchedule(channels int) schedule {
	// A receiver cannot notice a restart before its dwell, so the earlier phases take only a
	// small part of the 4 N^2 slots in which the pair should meet again.
	n := int64(channels)
	listEnd := min(max(n*n-5, 4), maxListed)
	return schedule{channels: n, listEnd: listEnd, sweepEnd: listEnd + n*n/10*2, cycle: n * (n + 1)}
}

// plan says where the receiver listens, from slot start until it hears another.
type plan struct {
	start  int64
	listed int64 // may be zero in the dwell
	list   [maxListed]uint16
}

// expiredPlan returns a plan that is in its dwell at slot zero.
func (s *schedule) expiredPlan() plan { return plan{start: -s.sweepEnd} }

// live reports whether p has not reached its dwell.
func (s *schedule) live(p *plan, slot int64) bool { return slot-p.start < s.sweepEnd }

// channel returns where p puts the receiver in a slot, which is not before p.start.
func (s *schedule) channel(p *plan, slot int64) int {
	switch age := slot - p.start; {
	case age < p.listed:
		return int(p.list[age])
	case age < s.listEnd:
		return int(p.list[age%p.listed])
	case age >= s.sweepEnd:
		return int(slot % s.cycle / (s.channels + 1))
	case age%2 == 0:
		return int((slot - age/2 + s.cycle) % s.channels)
	default:
		return int(p.list[age/2%p.listed])
	}
}

func (p *plan) add(channel int) {
	p.list[p.listed] = uint16(channel)
	p.listed++
}

// include adds a channel to a list that lacks it, if there is room.
func (s *schedule) include(p *plan, channel int) {
	if p.listed < s.listEnd && !slices.Contains(p.list[:p.listed], uint16(channel)) {
		p.add(channel)
	}
}
