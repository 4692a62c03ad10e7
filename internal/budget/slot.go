package budget

import (
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/radio"
)

// Slot is how a slot is spent, in order. The parts add up to Length.
type Slot struct {
	Length time.Duration
	// Guard lets a primary's slot begin before we sense.
	Guard time.Duration
	// Sensing runs until the decisions are known, retunes and delivery included.
	Sensing time.Duration
	// Lead turns the radio round.
	Lead time.Duration
	// Data is the data turn. It shrinks when the answer carries traffic.
	Data time.Duration
	// Gap turns both radios round.
	Gap time.Duration
	// Answer is the ACK turn.
	Answer time.Duration
	// Settle hears the answer and tunes for the next slot.
	Settle time.Duration

	// Shortest is the least Length that the radio can keep. It carries next to no traffic.
	Shortest time.Duration
}

const (
	leastGuard = 100 * time.Microsecond
	// A derived slot gives the data twice the time of everything else, but keeps a slow radio's
	// slot from growing without end, and is a round number.
	dataOverOverhead = 2
	roundTo          = 5 * time.Millisecond
)

// Slot divides the slot that mac.slot sets or, if that is unset, derives one. It refuses a slot
// that the radio cannot keep.
func (b Budget) Slot() (Slot, error) {
	sensed, err := macconfig.Slotted(b.settings, nil, 0).SensedPerSlot()
	if err != nil {
		return Slot{}, b.settings.Errorf("mac.policy", "%v", err)
	}
	least := b.MinTurn(slotLengthBytes + slotted.MaxHeaderSize(len(b.settings.Channels)))
	if err := b.checkTurn(least); err != nil {
		return Slot{}, err
	}
	sensing, err := b.Sense(sensed)
	if err != nil {
		return Slot{}, err
	}
	s := Slot{
		Length: b.settings.MAC.Slot, Guard: leastGuard + max(b.Slack(), b.Sensing.Latency.Slack), Sensing: sensing,
		Gap: b.Gap(), Answer: b.MinAnswer(0) + b.Slack(), Settle: b.Settle(),
	}
	overhead := s.Guard + s.Sensing + s.Gap + s.Answer + s.Settle
	s.Shortest = roundUp(overhead+b.Lead(least)+least, leastGuard) + leastGuard
	if s.Length == 0 {
		data := min(max(dataOverOverhead*overhead, 2*least), b.MaxTurn)
		s.Length = roundUp(max(overhead+b.Lead(data)+data, s.Shortest), roundTo)
	}
	if s.Length < s.Shortest {
		return s, b.settings.Errorf("mac.slot", "the %s radio cannot sense, send and hear an ACK in that time; the shortest slot that it can keep is %v",
			b.Main.Driver, s.Shortest)
	}
	s.Data = b.Fit(0, radio.Span{End: s.Length - overhead + b.Slack()})
	s.Lead = b.Lead(s.Data)
	s.Settle = s.Length - (s.Guard + s.Sensing + s.Lead + s.Data + s.Gap + s.Answer)
	return s, nil
}

// SlotFor is like Slot, for a node in the given role. A monitor also takes a slot that is too short
// for a pair, as long as there is time to sense. Such a slot has no Data.
func (b Budget) SlotFor(role config.Role) (Slot, error) {
	pair, err := b.Slot()
	if role != config.Monitor || pair.Length >= pair.Shortest {
		return pair, err
	}
	s := Slot{Length: pair.Length, Guard: pair.Guard, Sensing: pair.Sensing, Settle: pair.Length - pair.Guard - pair.Sensing}
	s.Shortest = roundUp(s.Guard+s.Sensing+b.Sensing.Latency.Retune, leastGuard)
	if s.Length < s.Shortest {
		return s, b.settings.Errorf("mac.slot", "the %s radio cannot sense in that time; the shortest slot that it can keep is %v", b.Sensing.Driver, s.Shortest)
	}
	return s, nil
}

// slotLengthBytes is the most that the slot's length takes in a slotted data turn.
const slotLengthBytes = 4

func roundUp(d, unit time.Duration) time.Duration { return (d + unit - 1).Truncate(unit) }

func channelKey(i int) string { return fmt.Sprintf("channel.%d.frequency", i) }
