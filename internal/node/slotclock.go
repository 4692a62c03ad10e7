package node

import (
	"math"
	"time"
)

// slotClock is the receiver's idea of the transmitter's slots, by its own clock. Each frame sets
// the phase, and frames far apart give the skew between the two clocks, which carries the phase
// through a silence.
type slotClock struct {
	length time.Duration // by the transmitter's clock
	jitter time.Duration // how far one frame's timing may be out

	latest time.Duration // the end of the slot of the latest frame
	passed int64         // slots that have ended since that one
	skew   float64

	first time.Duration // the end of a slot long ago, and the slots from it to latest
	slots int64
}

const (
	typicalSkew  = 50e-6
	greatestSkew = 500e-6
	// Crystals wander with temperature, so the skew is measured over no longer than this.
	longestBaseline = 20 * time.Minute
)

func newSlotClock(start, length, jitter time.Duration) slotClock {
	return slotClock{length: length, jitter: jitter, latest: start, first: start}
}

func (c *slotClock) after(slots int64) time.Duration {
	nominal := time.Duration(slots) * c.length
	return nominal + time.Duration(float64(nominal)*c.skew)
}

// end returns the end of the present slot.
func (c *slotClock) end() time.Duration { return c.latest + c.after(c.passed+1) }

// pass ends the present slot and any more that ended before now, and returns how many.
func (c *slotClock) pass(now time.Duration) int64 {
	n := 1 + max(int64((now-c.end())/c.after(1)), 0)
	c.passed += n
	return n
}

// heard ends the present slot, in which a frame said when the slot ends and how long slots are.
func (c *slotClock) heard(end, length time.Duration) {
	gone := int64(math.Round(float64(end-c.latest) / float64(c.after(1))))
	surprise := (end - c.latest - c.after(gone)).Abs()
	sameGrid := length == c.length && surprise <= 2*c.jitter+time.Duration(float64(end-c.latest)*greatestSkew)
	c.latest, c.passed, c.length = end, 0, length
	if !sameGrid {
		c.first, c.slots = end, 0
		return
	}
	c.slots += gone
	// Over a short baseline the jitter would say more than the skew does.
	baseline, trusted := float64(time.Duration(c.slots)*length), float64(c.jitter)/typicalSkew
	drift := float64(end - c.first - c.after(c.slots))
	if baseline >= trusted {
		c.skew = min(max(c.skew+drift/baseline, -greatestSkew), greatestSkew)
	}
	if time.Duration(baseline) > max(longestBaseline, 2*time.Duration(trusted)) {
		c.first, c.slots = c.first+c.after(c.slots/2), c.slots-c.slots/2
	}
}
