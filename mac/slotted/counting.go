package slotted

import (
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// transition is a pair of states sensed in consecutive slots, numbered as the paper writes it.
type transition uint8

const (
	busyBusy transition = 0b00
	busyFree transition = 0b01
	freeBusy transition = 0b10
	freeFree transition = 0b11
)

// counter is the paper's learner: the mean of a Beta posterior for each of p01 and p11.
type counter struct {
	window   int
	channels []transitionCounts
}

type transitionCounts struct {
	counts   [4]float64 // the paper's N00, N01, N10 and N11
	restored [4]float64 // the part of counts that is not in recent
	last     transition // its low bit is the state last sensed
	nextSlot int64      // the slot after that; zero before the first
	recent   []transition
	oldest   int // in recent, once the window is full
}

func newCounter(channels, window int) *counter {
	l := &counter{window: window, channels: make([]transitionCounts, channels)}
	for i := range l.channels {
		// An enormous window grows as it fills.
		l.channels[i].recent = make([]transition, 0, min(window, 1<<14))
	}
	return l
}

func (l *counter) observe(channel int, slot int64, state mac.State) traffic.Chain {
	c := &l.channels[channel]
	c.last = c.last << 1 & freeBusy
	if state == mac.Free {
		c.last |= busyFree
	}
	if slot == c.nextSlot && slot > 0 {
		c.counts[c.last]++
		if l.window > 0 {
			c.slide(l.window)
		}
	}
	c.nextSlot = slot + 1
	return c.chain()
}

// slide puts the last transition in the window, and uncounts what leaves it.
func (c *transitionCounts) slide(window int) {
	if len(c.recent) == window {
		c.counts[c.recent[c.oldest]]--
		c.recent[c.oldest] = c.last
		c.oldest = (c.oldest + 1) % window
		return
	}
	c.recent = append(c.recent, c.last)
	c.fitRestored(float64(window - len(c.recent)))
}

// fitRestored shrinks the restored counts, whose order is not known, into the room left for them.
func (c *transitionCounts) fitRestored(room float64) {
	total := c.restored[0] + c.restored[1] + c.restored[2] + c.restored[3]
	if total <= room {
		return
	}
	for i, count := range c.restored {
		c.restored[i] = count * room / total
		c.counts[i] -= count - c.restored[i]
	}
}

func (c *transitionCounts) chain() traffic.Chain {
	n := &c.counts
	return traffic.Chain{
		P01: (n[busyFree] + 1) / (n[busyFree] + n[busyBusy] + priorCount),
		P11: (n[freeFree] + 1) / (n[freeFree] + n[freeBusy] + priorCount),
	}
}

// reconsider does nothing: the paper counts sensed states alone.
func (*counter) reconsider(int, float64, float64) {}

func (l *counter) age(channel int, _ int64) traffic.Chain { return l.channels[channel].chain() }

func (l *counter) estimate(channel int) Estimate {
	c := &l.channels[channel]
	chain := c.chain()
	return Estimate{
		P01: chain.P01, P11: chain.P11,
		FromBusy: max(c.counts[busyBusy]+c.counts[busyFree], 0), FromFree: max(c.counts[freeBusy]+c.counts[freeFree], 0),
	}
}

func (l *counter) restore(channel int, e Estimate) {
	toFree := func(p, from float64) float64 { return min(max(p*(from+priorCount)-1, 0), from) }
	n01, n11 := toFree(e.P01, e.FromBusy), toFree(e.P11, e.FromFree)
	counts := [4]float64{busyBusy: e.FromBusy - n01, busyFree: n01, freeBusy: e.FromFree - n11, freeFree: n11}
	c := &l.channels[channel]
	*c = transitionCounts{counts: counts, restored: counts, recent: c.recent[:0]}
	if l.window > 0 {
		c.fitRestored(float64(l.window))
	}
}
