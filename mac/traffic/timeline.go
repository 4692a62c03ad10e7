package traffic

import (
	"iter"
	"math/rand/v2"
	"slices"
	"time"
)

// Timeline is one history of one primary, drawn as far as it is asked about. It is the same
// whatever is asked, and in whatever order. It is not safe for concurrent use.
type Timeline struct {
	process Process
	// periods are consecutive, and the first begins at or before anything not yet forgotten.
	periods []dated
	// cursor is the period last looked at: questions come nearly in order.
	cursor int
}

type dated struct {
	start, end time.Duration
	busyBefore time.Duration // busy time from zero to start
	busy       bool
}

func (d dated) busyTotal(t time.Duration) time.Duration {
	if d.busy {
		return d.busyBefore + max(t-d.start, 0)
	}
	return d.busyBefore
}

// NewTimeline draws a history of model. Each seed and channel number gives its own.
func NewTimeline(model Model, seed uint64, channel int) *Timeline {
	// The odd multiplier keeps the streams of neighbouring channels far apart.
	rng := rand.New(rand.NewPCG(seed, (uint64(channel)+1)*0x9e3779b97f4a7c15))
	tl := &Timeline{process: model.Start(rng)}
	tl.draw(dated{})
	return tl
}

func (tl *Timeline) draw(last dated) {
	next := tl.process.Next()
	end := last.end + min(max(next.Length, 1), Forever-last.end)
	tl.periods = append(tl.periods, dated{start: last.end, end: end, busyBefore: last.busyTotal(last.end), busy: next.Busy})
}

// at returns the period that holds t, or the oldest one kept if t is before it.
func (tl *Timeline) at(t time.Duration) *dated {
	for tl.cursor > 0 && t < tl.periods[tl.cursor].start {
		tl.cursor--
	}
	for p := &tl.periods[tl.cursor]; t >= p.end && p.end != Forever; p = &tl.periods[tl.cursor] {
		tl.cursor++
		if tl.cursor == len(tl.periods) {
			tl.draw(*p)
		}
	}
	return &tl.periods[tl.cursor]
}

// BusyAt reports whether the primary is there at time t.
func (tl *Timeline) BusyAt(t time.Duration) bool { return tl.at(t).busy }

// BusyTotal returns how long the primary is there between time zero and t.
func (tl *Timeline) BusyTotal(t time.Duration) time.Duration { return tl.at(t).busyTotal(t) }

// BusyTime returns how long the primary is there between two times.
func (tl *Timeline) BusyTime(from, to time.Duration) time.Duration {
	before := tl.BusyTotal(from)
	return tl.BusyTotal(to) - before
}

// BusyPeriods yields the start and end of each stretch between two times in which the primary is
// there.
func (tl *Timeline) BusyPeriods(from, to time.Duration) iter.Seq2[time.Duration, time.Duration] {
	return func(yield func(start, end time.Duration) bool) {
		for t := from; t < to; {
			p := *tl.at(t)
			if p.busy && !yield(t, min(p.end, to)) {
				return
			}
			t = p.end
		}
	}
}

// Forget allows the history before a time to be dropped, so that a long run needs no more memory
// than a short one. Later answers about such times are wrong.
func (tl *Timeline) Forget(before time.Duration) {
	const worthMoving = 256
	for {
		last := tl.periods[len(tl.periods)-1]
		// Going a step at a time keeps a long jump from drawing its whole history at once.
		tl.at(min(before, last.end))
		if tl.cursor >= worthMoving && 2*tl.cursor >= len(tl.periods) {
			tl.periods = slices.Delete(tl.periods, 0, tl.cursor)
			tl.cursor = 0
		}
		if before <= last.end {
			return
		}
	}
}
