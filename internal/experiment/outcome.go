// Package experiment runs scenarios in virtual time and scores them against the ground truth.
//
// Each kind of run, a level and a protocol, is one function that returns an [Outcome]. [Runner]
// spreads the runs of a scenario over the cores and averages them into a [Result].
package experiment

import (
	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/world"
)

// Outcome is what one run achieved.
type Outcome struct {
	// Throughput is, for the slotted protocol, the slots in which the receiver got a frame, weighted
	// by bandwidth relative to the widest channel, per slot. Otherwise it is the paper's R.
	Throughput float64
	// DeliveredBytes is payload that arrived intact. It is zero at state level.
	DeliveredBytes int64
	// Score has an entry for each channel.
	Score   hwsim.Score
	Sensing world.Sensings
	// Details holds further figures of the whole run.
	Details Figures
	// Learned is empty, or holds for each channel what the transmitter knew at the end.
	Learned []Figures
	// Curve is empty, or is what a curveRecorder gave.
	Curve Curve
}

// Figures holds numbers by the names that JSON and CSV give them: snake case, ending in the unit if
// there is one, as in "slot_s". Each is averaged over the runs that have it.
type Figures map[string]float64
