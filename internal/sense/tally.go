package sense

import (
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// tally keeps each channel's statistics, and prints them at the end.
type tally struct {
	survey   *survey
	streams  Streams
	channels []channelTally
	// faint is how far above the floor a busy window may stand and still be a sensing error.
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
	const overDesign = 1.5 // times what a primary at the design SNR adds, in decibels
	return &tally{survey: s, streams: streams, channels: make([]channelTally, len(s.channels)), faint: overDesign * radio.Decibels(1+s.config.SNR.Ratio())}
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
			c.periods.observe(sighting{w.Span, r.State == mac.Busy, r.Power-r.Floor < t.faint})
		}
	}
	// Whoever watches a radio should not have to wait for the end to hear of this.
	if t.survey.live && !t.warned && t.channels[w.tuning.channels[0]].floors == 1 {
		t.warnOfReach()
	}
	return nil
}
