package slotted

import "math"

const (
	// usualAnswers is the share of frames answered above which a channel counts in full, so that
	// ordinary loss leaves the paper's decisions alone.
	usualAnswers = 0.7
	// goodwill is how many answered frames each channel is credited with from the start.
	goodwill = 2
	// leastLoss keeps either outcome of a frame from being held impossible.
	leastLoss = 0.001
	// reachHalfLife, in slots, is how soon a channel that was given up on is tried again.
	reachHalfLife = 2048
)

// reach measures whether frames on one channel get through. Sensing cannot tell: a channel may be
// free at the transmitter and jammed at the receiver.
type reach struct {
	sent     float64 // counts each frame by the chance that its channel was really free
	answered float64
}

func (r *reach) record(free float64, answered bool) {
	r.sent += free
	if answered {
		r.answered++
	}
}

// loss returns the chance that a frame on a free channel goes unanswered.
func (r *reach) loss() float64 {
	return min(max(1-(r.answered+goodwill*usualAnswers)/(r.sent+goodwill), leastLoss), 1-leastLoss)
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
