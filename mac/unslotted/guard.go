package unslotted

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/cogmac/cogmac/mac"
)

// The guard steers in two loops. The outer one picks an aim below the limit: lower while the upper
// confidence bound is above the limit, whether from ignorance or from past excess. The inner one
// integrates the gap between the probes and that aim into a trim, which makes up for whatever the
// model has wrong. The optimiser is then given aim times trim in place of the limit.
const (
	boundStandardErrors   = 3
	aimGain               = 3
	lowestAim, highestAim = 0.6, 0.98
	// One overlap moves the trim by one part in this many, at first and in the end.
	firstInertia, lastInertia = 6, 80
	leastTrim, mostTrim       = 0.01, 3
)

// Probes take at least probeBudget of the time, and add at least probeShare to a channel's regular
// sensing. The first few come up to 1 + probeBoost times as fast.
const (
	probeBudget, probeShare   = 0.01, 0.15
	probeBoost, boostedProbes = 1.5, 50
)

// guard measures and steers the overlap on one channel. A sensing placed at a random instant sees
// the channel as it is on average, whatever the law, which the regular sensings do not.
//
// It steers by the time in which we could send, used or not. So an idle pair earns no
// credit, and the limit holds when its traffic starts.
type guard struct {
	ledger ledger
	aim    float64 // as a share of the limit
	trim   float64
	// slack is set while something other than the limit bounds the periods. The trim must not wind
	// up then.
	slack           bool
	probes, allowed float64 // probes made, and how many of them the aim allowed to be overlaps
	probe           probe
	// surge is a cumulative sum of the evidence that we now overlap twice the limit.
	surge float64
	// spacing is the mean time between probes, in seconds, and discount the ledger's as of the last.
	spacing, discount float64
}

// probe is a sensing placed at random. The zero probe is none.
type probe struct {
	due    time.Duration
	weight float64 // seconds
	open   bool    // we were cleared to send until it was due
	// confirming is set when it has found an overlap, or nothing for sure, and needs a second look.
	confirming bool
	first      mac.State
}

func (p probe) placed() bool { return p.weight > 0 }

func newGuard(c Config, trim float64) guard {
	return guard{ledger: ledger{single: c.Access == SingleChannel, errors: c.Errors}, aim: lowestAim, trim: trim, discount: 1}
}

// place draws the next probe after from. A probe costs cost, and regular is the mean time between
// the channel's other sensings.
func (g *guard) place(rng *rand.Rand, from, cost, regular time.Duration) {
	rate := max(probeBudget/cost.Seconds(), probeShare/regular.Seconds())
	rate *= 1 + probeBoost/(1+g.probes/boostedProbes)
	g.spacing = 1 / rate
	g.probe = probe{due: from + duration(rng.ExpFloat64()/rate), weight: g.spacing}
}

// read takes a result of the probe, which is then either spent or confirming.
func (g *guard) read(state mac.State, limit float64) {
	p := g.probe
	doubtful := state == mac.Unknown || state == mac.Busy && g.ledger.errors.FalseAlarm > 0
	if p.open && doubtful && !p.confirming {
		g.probe.confirming, g.probe.first = true, state
		return
	}
	g.probe = probe{}
	switch {
	case p.confirming:
		// Two looks that fail count as an overlap: it may be a primary that blinds the radio.
		busy := p.first == mac.Busy || state != mac.Free
		g.count(p, busy, busy && state == mac.Free, limit)
	case state != mac.Unknown:
		g.count(p, state == mac.Busy, false, limit)
	}
}

func (g *guard) count(p probe, busy, unconfirmed bool, limit float64) {
	g.probes++
	g.ledger.add(p.weight, p.open, busy, unconfirmed)
	if !g.ledger.conclusive() {
		return
	}
	limit, g.discount = g.exposureLimit(limit), g.ledger.discount()
	var open, closed tally
	if p.open {
		open.add(1, busy)
	} else {
		closed.add(1, busy)
	}
	overlap, base := g.ledger.split(open, closed)
	allowed := g.aim * limit * base
	g.allowed = max(0, g.allowed+allowed)
	trim := g.trim * math.Exp((allowed-overlap)/min(firstInertia+g.allowed, lastInertia))
	highest := float64(mostTrim)
	if g.slack {
		highest = max(g.trim, 1)
	}
	g.trim = min(max(trim, leastTrim), highest)

	g.surge = max(0, g.surge-limit*base)
	if p.open && busy && !unconfirmed {
		g.surge += math.Ln2
	}

	excess := g.ledger.exposure(boundStandardErrors).High/limit - 1
	g.aim = min(max(1-aimGain*excess, lowestAim), highestAim)
}

// exposureLimit returns the limit on the time in which we are cleared, not all of which is airtime.
func (g *guard) exposureLimit(limit float64) float64 {
	const leastUsable = 0.25
	return limit / max(g.ledger.scaleFor(max(g.ledger.usable, g.ledger.used)), leastUsable)
}

// surged reports, once, that the overlap has jumped. The trim is then halved, and made as quick to
// move as it was at first.
func (g *guard) surged() bool {
	const alarm = 5 // a log-likelihood ratio
	if g.surge < alarm {
		return false
	}
	g.surge, g.allowed, g.trim = 0, 0, max(min(g.trim, 1)/2, leastTrim)
	return true
}

// scale returns what the optimiser's limit is to be multiplied by.
func (g *guard) scale() float64 { return g.aim * g.trim }

// overLimit reports whether the overlap so far is probably above the limit.
func (g *guard) overLimit(limit float64) bool { return g.ledger.exposure(1).Low > limit }

// relent lifts a low trim a little at each sensing of a channel that is out of use. There are no
// probes there, so it would otherwise never be tried again.
func (g *guard) relent(limit float64) {
	const usually, whenOverLimit = 1.002, 1.00002
	switch {
	case g.trim >= 1:
	case g.overLimit(limit):
		g.trim *= whenOverLimit
	default:
		g.trim *= usually
	}
}
