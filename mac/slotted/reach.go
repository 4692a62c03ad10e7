package slotted

import "math"

const (
	// usualAnswers is the share of frames answered above which a channel counts in full, so that
	// ordinary loss leaves the paper's decisions alone.
	usualAnswers = 0.7
	// goodwill is how many answered frames each channel is credited with from the start.
	goodwill = 2
	// reachHalfLife, in slots, is how soon a channel that was given up on is tried again.
	reachHalfLife = 2048
)

// reach measures whether frames on one channel get through. Sensing cannot tell: a channel may be
// free at the transmitter and jammed at the receiver.
type reach struct {
	sent, answered float64
}

// record counts a frame that was sent while the receiver was known to be listening.
func (r *reach) record(answered bool) {
	r.sent++
	if answered {
		r.answered++
	}
}

// reachKept returns the share of the counts that outlasts so many slots.
func reachKept(slots int64) float64 { return math.Exp2(-float64(slots) / reachHalfLife) }

func (r *reach) fade(kept float64) { r.sent, r.answered = r.sent*kept, r.answered*kept }

// factor returns what a free slot is worth here, from 0 to 1.
func (r *reach) factor() float64 {
	answered, expected := r.answered+goodwill, (r.sent+goodwill)*usualAnswers
	if answered >= expected {
		return 1
	}
	return answered / expected
}
