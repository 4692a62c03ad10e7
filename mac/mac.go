// Package mac holds what the slotted and un-slotted protocols have in common.
//
// The protocols, in the packages below this one, are those of Mehanna, Sultan and El Gamal,
// "Cognitive MAC Protocols for General Primary Network Models" (arXiv 0907.4031). They are pure
// state machines with no I/O, clock, goroutine or samples, so the daemon and both levels of
// simulation run the same code.
package mac

// State is what sensing says of a channel. The zero State is Unknown, which is never Free.
type State uint8

// The outcomes of sensing.
const (
	Unknown State = iota // the samples were stale, missing or implausible
	Busy                 // a primary seems to be there
	Free                 // no primary was heard
)

// String returns "unknown", "busy" or "free".
func (s State) String() string {
	switch s {
	case Busy:
		return "busy"
	case Free:
		return "free"
	default:
		return "unknown"
	}
}

// MarshalText makes a State appear in JSON by its name.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// SensingErrors are the chances that sensing is wrong. The zero value is perfect sensing.
type SensingErrors struct {
	// FalseAlarm, the paper's P_FA, is the chance that a free channel is called busy.
	FalseAlarm float64
	// MissedDetection, the paper's P_MD, is the chance that a busy channel is called free.
	MissedDetection float64
}

// Likelihoods returns the chance of sensing s when the channel is really free and really busy.
// Unknown says nothing, so both are then 1.
func (e SensingErrors) Likelihoods(s State) (ifFree, ifBusy float64) {
	switch s {
	case Free:
		return 1 - e.FalseAlarm, e.MissedDetection
	case Busy:
		return e.FalseAlarm, 1 - e.MissedDetection
	default:
		return 1, 1
	}
}
