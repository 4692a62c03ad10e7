package slotted

import "math/rand/v2"

const (
	// lossChance is the assumed chance that a frame goes unanswered although the channel is free
	// and the receiver is on it.
	lossChance = 0.2
	// patience is how many unanswered frames start a search, once no plan is live.
	patience = 2
	// lossMemory is over how many recoveries the tracker learns which half of an exchange fails.
	lossMemory = 16
	// leastAppeal keeps channels that seem always busy in a search.
	leastAppeal = 0.25
	// searchWhim is in one slot of how many a search picks at random.
	searchWhim = 12
)

// tracker is the transmitter's knowledge of where the receiver is.
//
//	following  the last frame was acknowledged, so the receiver holds confirmed
//	doubting   one was not, so the receiver holds confirmed or offered; frames repeat offered,
//	           lest there be a third possibility
//	searching  both plans have run out with no answer, so the receiver may be anywhere
//
// An ACK leads from any of these to following, and a challenge to searching.
type tracker struct {
	schedule           schedule
	confirmed, offered plan
	unanswered         int     // frames since the last ACK, up to patience
	searching          bool    // lasts until an ACK
	holdsOffered       float64 // while doubting, the chance that the receiver holds offered
	ackLossShare       float64 // how often doubt has ended on offered rather than on confirmed
	pursuit            pursuit // narrows a search
	visited            []int64 // the slot in which a search last tried each channel
	rng                *rand.Rand
}

func newTracker(channels int, seed uint64) tracker {
	s := newSchedule(channels)
	return tracker{
		schedule: s, confirmed: s.expiredPlan(), offered: s.expiredPlan(), searching: true, ackLossShare: 0.5,
		visited: make([]int64, channels), rng: rand.New(rand.NewPCG(seed, 0x5107)),
	}
}

func (k *tracker) following() bool { return !k.searching && k.unanswered == 0 }

func (k *tracker) doubting() bool { return !k.searching && k.unanswered > 0 }

// access returns the channel on which a frame is likeliest to reach the receiver.
func (k *tracker) access(v *View) int {
	if k.following() {
		return k.schedule.channel(&k.confirmed, v.Slot)
	}
	if !k.searching && k.unanswered >= patience && !k.schedule.live(&k.offered, v.Slot) {
		k.beginSearch(v.Slot)
	}
	switch {
	case !k.searching:
		older, newer := k.candidates(v.Slot)
		return v.likelier(older, newer, k.holdsOffered)
	case k.pursuit.active(v.Slot):
		return v.likelier(k.pursuit.candidates(&k.schedule, v.Slot))
	default:
		return k.search(v)
	}
}

// likelier returns the better bet of two channels, given the chance that the receiver is on the second.
func (v *View) likelier(first, second int, onSecond float64) int {
	a, b := &v.Channels[first], &v.Channels[second]
	if onSecond*b.Belief*b.Weight >= (1-onSecond)*a.Belief*a.Weight {
		return second
	}
	return first
}

func (k *tracker) beginSearch(slot int64) {
	k.searching, k.pursuit = true, pursuit{}
	for i := range k.visited {
		k.visited[i] = slot
	}
}

func (k *tracker) candidates(slot int64) (older, newer int) {
	return k.schedule.channel(&k.confirmed, slot), k.schedule.channel(&k.offered, slot)
}

// search goes round the channels, more often to those that are likely to be free. Now and then it
// picks at random, or it could fall in step with the dwell or a periodic primary and miss for ever.
func (k *tracker) search(v *View) int {
	best, bestScore := k.rng.IntN(len(v.Channels)), 0.0
	if k.rng.IntN(searchWhim) > 0 {
		for i := range v.Channels {
			if score := float64(v.Slot-k.visited[i]) * (v.Channels[i].Belief + leastAppeal); score > bestScore {
				best, bestScore = i, score
			}
		}
	}
	k.visited[best] = v.Slot
	return best
}

// wander puts a random channel in the plan that a search offers. A receiver whose ACKs never get
// through on the policy's favourite would otherwise be held there by the frames that look for it.
func (k *tracker) wander() {
	const place = 2 // every list is longer
	k.offered.list[place] = uint16(k.rng.IntN(len(k.visited)))
}

// acknowledged records that the receiver holds the offered plan.
func (k *tracker) acknowledged(channel int, slot int64) {
	if k.doubting() {
		switch older, newer := k.candidates(slot); {
		case older == newer:
		case channel == newer:
			k.ackLossShare += (1 - k.ackLossShare) / lossMemory
		default:
			k.ackLossShare -= k.ackLossShare / lossMemory
		}
	}
	k.confirmed, k.unanswered, k.searching = k.offered, 0, false
}

// challenged records that the receiver is on a channel, and holds no plan of ours.
func (k *tracker) challenged(channel int, slot int64) {
	k.beginSearch(slot)
	k.pursuit = newPursuit(&k.schedule, channel, slot)
}

// unacknowledged records a frame that carried the offered plan and got no answer.
func (k *tracker) unacknowledged(channel int, slot int64) {
	// Neither kind of loss is ever ruled out, so that both plans get their turn.
	heard := min(max(k.ackLossShare, 0.1), 0.9)
	switch {
	case k.following():
		k.holdsOffered = heard
	case k.doubting():
		older, newer := k.candidates(slot)
		onOlder, onNewer := 1-k.holdsOffered, k.holdsOffered
		if channel == newer {
			onNewer *= lossChance
		}
		if channel == older {
			onNewer += onOlder * lossChance * heard
			onOlder *= lossChance * (1 - heard)
		}
		k.holdsOffered = onNewer / (onNewer + onOlder)
	case k.pursuit.active(slot):
		k.pursuit.unanswered(&k.schedule, channel, slot)
	}
	k.unanswered = min(k.unanswered+1, patience)
}
