package slotted

import (
	"math"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

const (
	// optimism is how many standard deviations a channel is given the benefit of, when it can be
	// learned about only by choosing it.
	optimism = 1.35
	// longMemory, in slots, is how slowly evidence fades when traffic seems steady.
	longMemory = 50_000.0
	// shortMemory, in observations, is that of the fit which watches for change.
	shortMemory = 100.0
	// changeOdds is by how much that fit must out-predict the long one to declare a change. Steady
	// traffic does so about once in this many observations, or less.
	changeOdds = 1e5
	// evidenceAfterChange is how many transitions' worth is still believed on a channel that has
	// changed, and evidenceBesideChange on the others, which may have changed unwatched.
	evidenceAfterChange  = 30.0
	evidenceBesideChange = 20.0
)

// never is the slot in which a channel was last sensed, before it has been.
const never = math.MinInt64 / 2

// posterior learns each chain with a long memory, and starts again when a second fit, with a short
// one, predicts the observations much better (Page's CUSUM test).
type posterior struct {
	errors   mac.SensingErrors
	explores bool
	channels []watch
}

type watch struct {
	long, short fit
	odds        float64 // for short against long, since they last favoured long
	lastSensed  int64
}

func newPosterior(channels int, errors mac.SensingErrors, explores bool) *posterior {
	l := &posterior{errors: errors, explores: explores, channels: make([]watch, channels)}
	for i := range l.channels {
		l.restore(i, Estimate{P01: 0.5, P11: 0.5})
	}
	return l
}

func (l *posterior) observe(channel int, slot int64, state mac.State) traffic.Chain {
	w := &l.channels[channel]
	gap := slot - w.lastSensed
	w.lastSensed = slot
	w.short.forget(1 - 1/shortMemory)
	w.short.predict(gap)
	w.long.predict(gap)
	ifFree, ifBusy := l.errors.Likelihoods(state)
	l.reconsider(channel, ifFree, ifBusy)
	return l.working(w)
}

func (l *posterior) reconsider(channel int, ifFree, ifBusy float64) {
	w := &l.channels[channel]
	w.odds = max(w.odds, 1) * w.short.observe(ifFree, ifBusy) / w.long.observe(ifFree, ifBusy)
	if w.odds > changeOdds {
		l.changed(w)
	}
}

func (l *posterior) changed(w *watch) {
	w.odds = 1
	w.long = w.short
	w.long.limit(evidenceAfterChange)
	if !l.explores {
		return
	}
	for i := range l.channels {
		if other := &l.channels[i]; other != w {
			other.long.limit(evidenceBesideChange)
		}
	}
}

// limit forgets all but so many transitions' worth of evidence.
func (f *fit) limit(evidence float64) {
	if held := f.fromBusy + f.fromFree - 2*priorCount; held > evidence {
		f.forget(evidence / held)
	}
}

func (l *posterior) age(channel int, slots int64) traffic.Chain {
	w := &l.channels[channel]
	w.long.forget(longMemory / (longMemory + float64(slots)))
	return l.working(w)
}

func (l *posterior) working(w *watch) traffic.Chain {
	if l.explores {
		return w.long.optimistic(optimism)
	}
	return w.long.Chain
}

// belief returns the chance that a channel is free in a slot, by the chain that fits best.
func (l *posterior) belief(channel int, slot int64) float64 {
	w := &l.channels[channel]
	now := w.long
	if slot > w.lastSensed {
		now.predict(slot - w.lastSensed)
	}
	return clamp(now.belief, 0, 1)
}

func (l *posterior) estimate(channel int) Estimate { return l.channels[channel].long.estimate() }

func (l *posterior) restore(channel int, e Estimate) {
	w := watch{long: newFit(e), short: newFit(e), lastSensed: never}
	w.short.limit(shortMemory)
	l.channels[channel] = w
}
