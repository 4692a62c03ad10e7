package world

import (
	"math/rand/v2"

	"github.com/cogmac/cogmac/mac"
)

// Sensings compares results of sensing with the truth.
type Sensings struct {
	// Free and Busy count the results by the channel's true state.
	Free, Busy                    int64
	FalseAlarms, MissedDetections int64
}

// Count adds a result. Unknown is no result.
func (t *Sensings) Count(trulyBusy bool, sensed mac.State) {
	switch {
	case sensed == mac.Unknown:
	case trulyBusy:
		t.Busy++
		if sensed == mac.Free {
			t.MissedDetections++
		}
	default:
		t.Free++
		if sensed == mac.Busy {
			t.FalseAlarms++
		}
	}
}

// Errors returns the measured error rates.
func (t Sensings) Errors() mac.SensingErrors {
	return mac.SensingErrors{
		FalseAlarm:      float64(t.FalseAlarms) / float64(max(t.Free, 1)),
		MissedDetection: float64(t.MissedDetections) / float64(max(t.Busy, 1)),
	}
}

// Luck draws the mishaps of a run at state level, where there are no samples to cause them.
type Luck struct{ *rand.Rand }

// Happens reports true with the given chance.
func (l Luck) Happens(chance float64) bool { return chance > 0 && l.Float64() < chance }

// Sense returns what a detector with the given error rates says of a channel.
func (l Luck) Sense(trulyBusy bool, errors mac.SensingErrors) mac.State {
	if trulyBusy && !l.Happens(errors.MissedDetection) || !trulyBusy && l.Happens(errors.FalseAlarm) {
		return mac.Busy
	}
	return mac.Free
}
