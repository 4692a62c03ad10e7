package sense

import (
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// longestGap is how long, beyond ten windows, a channel may go unheard and its period still count.
const longestGap = time.Second

// tally keeps each channel's statistics, and prints them at the end.
type tally struct {
	survey   *survey
	streams  Streams
	channels []channelTally
	// faint is how far above the floor a primary at the design SNR stands.
	faint  radio.DB
	warned bool
}

type channelTally struct {
	// windows counts by mac.State.
	windows [3]int64
	// floor, protected and excess are sums of decibels, the last over busy windows only.
	floor, protected, excess radio.DB
	floors                   int64
	periods                  periods
}

func newTally(s *survey, streams Streams) *tally {
	return &tally{survey: s, streams: streams, channels: make([]channelTally, len(s.channels)), faint: radio.Decibels(1 + s.config.SNR.Ratio())}
}

func (t *tally) add(w *window) error {
	for i := range w.readings {
		r, c := &w.readings[i], &t.channels[w.tuning.channels[i]]
		c.windows[r.State]++
		if r.Floor != sensing.Silence {
			c.floor, c.protected, c.floors = c.floor+r.Floor, c.protected+r.Protected, c.floors+1
		}
		if r.State == mac.Busy {
			c.excess += r.Power - r.Floor
		}
		if r.State != mac.Unknown {
			c.periods.observe(sighting{w.Span, r.State == mac.Busy, r.Power-r.Floor < 1.5*t.faint})
		}
	}
	// Whoever watches a radio should not have to wait for the end to hear of this.
	if t.survey.live && !t.warned && t.channels[w.tuning.channels[0]].floors == 1 {
		t.warnOfReach()
	}
	return nil
}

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
	if before.Length() == 0 || gap > longestGap+10*s.Length() {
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
