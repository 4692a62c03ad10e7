package check

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

func (s subject) writeSlotted(w io.Writer, b budget.Budget) error {
	slot, err := b.SlotFor(s.role)
	switch {
	case err == nil:
		s.writeSlot(w, slot)
	case s.level == config.LevelState && s.MAC.Slot > 0 && b.Main.Latency == radio.Latency{}:
		fmt.Fprintf(w, "\nSlot        %v, which only the state level can keep\n", s.MAC.Slot)
	default:
		return err
	}
	if s.scenario == nil {
		return nil
	}
	length := cmp.Or(s.MAC.Slot, slot.Length)
	details := experiment.SlottedDetails(s.scenario, s.models(length), length, s.scenario.Length.Time(length))
	if bound, ok := details[experiment.DetailBound]; ok {
		fmt.Fprintf(w, "Throughput  %.3f on the best fixed channel, and at most %.3f by the paper's bound, in the first run with perfect sensing\n",
			details[experiment.DetailBestFixed], bound)
	}
	return nil
}

func (s subject) writeSlot(w io.Writer, slot budget.Slot) {
	fmt.Fprintf(w, "\nSlot        %v; the shortest that the radio can keep is %v\n", slot.Length, slot.Shortest)
	for _, part := range []struct {
		name   string
		length time.Duration
	}{
		{"guard", slot.Guard}, {"sensing", slot.Sensing}, {"turnaround", slot.Lead}, {"data", slot.Data},
		{"gap", slot.Gap}, {"ACK", slot.Answer}, {"settling", slot.Settle},
	} {
		fmt.Fprintf(w, "  %-10s%9v  %3.0f%%\n", part.name, short(part.length), 100*float64(part.length)/float64(slot.Length))
	}

	if slot.Data == 0 {
		return
	}
	widest := s.Widest()
	kilobits := func(rate phy.Rate) float64 {
		frame := min(slot.Data, phy.Airtime(widest, rate, phy.MaxPayload))
		return 8e-3 * float64(phy.Capacity(widest, rate, frame)) * float64(slot.Data) / float64(frame) / slot.Length.Seconds()
	}
	fmt.Fprintf(w, "\nCapacity    %.0f to %.0f kbit/s of frames on %v, by the modem's rate, if every slot were free\n",
		kilobits(0), kilobits(phy.Rates-1), widest)
}
