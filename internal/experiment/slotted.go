package experiment

import (
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// The names of the details of a slotted run.
const (
	DetailSlot      = "slot_s"
	DetailBestFixed = "best_fixed"
	DetailBound     = "bound"
)

// stateSlot returns the length of a slot at state level: mac.slot, which no radio has to keep, or
// else the slot that IQ level would derive.
func stateSlot(s *config.Scenario) (slot time.Duration, err error) {
	if slot = s.MAC.Slot; slot == 0 {
		if slot, err = world.Slot(s, &s.Common); err != nil {
			return 0, fmt.Errorf("%w (at state level, setting mac.slot also cures this)", err)
		}
	}
	return slot, nil
}

// slottedLength returns the length of a run, in whole slots.
func slottedLength(s *config.Scenario, slot time.Duration) (time.Duration, error) {
	const longest = traffic.Forever / 2 // more than any duration that a scenario can give
	slots := s.Length.InSlots(slot)
	if int64(slots) > int64(longest/slot) {
		return 0, s.Errorf("slots", "so many slots of %v are too long to simulate: use at most %d", slot, int64(longest/slot))
	}
	return time.Duration(slots) * slot, nil
}

// SlottedDetails returns the details of a slotted run of the given length. If its primaries follow
// chains, those include what the best fixed channel and the paper's bound give on the same chains,
// with perfect sensing and no loss.
func SlottedDetails(s *config.Scenario, models []traffic.Model, slot, length time.Duration) Figures {
	details := Figures{DetailSlot: slot.Seconds()}
	if slices.ContainsFunc(models, func(m traffic.Model) bool { return !followsChain(m) }) {
		return details
	}
	widths := macconfig.Widths(&s.Common)
	redraw := min(s.RedrawAt.Time(slot), length)
	before, after := macconfig.Chains(models, slot, 0), macconfig.Chains(models, slot, redraw)
	overRun := func(early, late float64) float64 {
		return late + (early-late)*float64(redraw)/float64(max(length, 1))
	}
	best := 0.0
	for i, width := range widths {
		best = max(best, width*overRun(before[i].Stationary(), after[i].Stationary()))
	}
	details[DetailBestFixed] = best
	details[DetailBound] = overRun(slotted.DelayedStateBound(before, widths), slotted.DelayedStateBound(after, widths))
	return details
}

func followsChain(model traffic.Model) bool {
	switch m := model.(type) {
	case traffic.Slotted, traffic.Constant:
		return true
	case traffic.Change:
		return followsChain(m.Before) && followsChain(m.After)
	}
	return false
}

// slottedLearned returns a slotted transmitter's estimates as [Outcome.Learned].
func slottedLearned(estimates []slotted.Estimate) []Figures {
	learned := make([]Figures, len(estimates))
	for i, e := range estimates {
		learned[i] = Figures{"p01": e.P01, "p11": e.P11, "sensed": float64(e.Sensed)}
	}
	return learned
}
