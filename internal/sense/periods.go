package sense

import (
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// A channel may go unheard for longestGap plus gapWindows windows, and its period still count.
const longestGap, gapWindows = time.Second, 10

// A sighting is a window in which a channel was free or busy.
type sighting struct {
	radio.Span
	busy bool
	// faint means that it was so near the threshold that sensing may have erred.
	faint bool
}

// periods turns sightings into free and busy periods. A lone window that differs only faintly from
// both its neighbours is taken for a sensing error, since it would cut a long period in two.
type periods struct {
	// held is the latest sighting, and before the one that was counted last.
	held, before sighting
	// start is when the present period began, and whole says that its beginning was seen.
	start time.Duration
	whole bool
	free  periodStats
	busy  periodStats
}

type periodStats struct {
	total  time.Duration
	ended  int64
	fitter traffic.Fitter
}

func (p *periods) observe(next sighting) {
	held := p.held
	p.held = next
	if held.Length() == 0 {
		return
	}
	lone := p.before.Length() > 0 && held.busy != p.before.busy && held.busy != next.busy
	if lone && (held.busy && held.faint || !held.busy && p.before.faint && next.faint) {
		held.busy = next.busy
	}
	p.count(held)
}

func (p *periods) count(s sighting) {
	before := p.before
	p.before = s
	stats := p.of(s.busy)
	stats.total += s.Length()
	gap := s.Start - before.End
	if before.Length() == 0 || gap > longestGap+gapWindows*s.Length() {
		p.start, p.whole = s.Start, false
		return
	}
	stats = p.of(before.busy)
	stats.total += gap
	if s.busy != before.busy {
		stats.ended++
		if p.whole {
			stats.fitter.Add(s.Start - p.start)
		}
		p.start, p.whole = s.Start, true
	}
}

func (p *periods) of(busy bool) *periodStats {
	if busy {
		return &p.busy
	}
	return &p.free
}

// close counts the last sighting.
func (p *periods) close() {
	if p.held.Length() > 0 {
		p.count(p.held)
		p.held = sighting{}
	}
}
