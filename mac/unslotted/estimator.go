package unslotted

import (
	"math"

	"github.com/cogmac/cogmac/mac"
)

const (
	// gapBins sorts the gaps between sensings, two bins to an octave, from one sensing time up.
	gapBins = 48
	// rememberedFlips is how many changes of reading the estimates rest on.
	rememberedFlips = 800
	// No reading is taken to be certain, or impossible.
	leastChance, largestChance = 1e-9, 1 - 1e-9
)

// A change of traffic is declared once readings flip, or fail to flip, so much more than predicted
// that changeOdds times the odds explain them better by the log-likelihood of an alarm. Traffic that
// speeds up is the danger, so it is believed sooner. Nearly all that was learned is then forgotten.
const (
	changeOdds               = 3
	fasterAlarm, slowerAlarm = 10, 16
	flipsKept, readingsKept  = 2, 20
)

// Traffic that keeps raising the alarm is not changing but bursty. So each alarm makes the next need
// more evidence, which wears off over some thousands of flips.
const doubtPerAlarm, mostDoubt, doubtKeptPerFlip = 0.3, 4, 1 - 1.0/3000

// estimator gathers what sensing says of one channel's traffic. Each reading is filed under the one
// before it and the gap between them, so that memory and the cost of a fit are bounded.
type estimator struct {
	// bins are indexed by whether the earlier reading was free, and then by gap.
	bins  [2][gapBins]bin
	flips float64
	// inherited is what an earlier run had learned, or a rival that has won. It fades as the bins do.
	inherited belief
	// faster and slower are cumulative sums of surprise, again by the earlier reading.
	faster, slower [2]float64
	doubt          float64
	// runChance is the chance that false alarms alone made the present run of busy readings. One
	// that is beyond belief proves that there is a primary, for the next provenFlips flips.
	runChance   float64
	provenFlips int
}

// bin holds sums over readings.
type bin struct {
	count      float64
	gap        float64 // seconds since the earlier reading
	freeBefore float64 // the chance that the channel really was free at the earlier reading
	sensedFree float64
}

// reading is one result of sensing, with what came before it.
type reading struct {
	gap         float64 // seconds
	before, now mac.State
	freeBefore  float64
	predicted   float64 // the chance that was given to this reading being free
}

// add files a reading, and reports whether it is news: the traffic seems to have changed, or a
// primary has shown itself.
func (e *estimator) add(r reading, sensingTime, falseAlarm float64) (news bool) {
	proof := e.followRun(r, falseAlarm)
	e.file(r, sensingTime)
	return e.watchForChange(r) || proof
}

func (r reading) row() int {
	if r.before == mac.Free {
		return 1
	}
	return 0
}

func (e *estimator) followRun(r reading, falseAlarm float64) (newProof bool) {
	const beyondBelief, proofLasts = 2e-6, 200
	if r.now != r.before {
		e.runChance, e.provenFlips = 1, max(e.provenFlips-1, 0)
	}
	if r.now == mac.Busy {
		if e.runChance *= falseAlarm; e.runChance < beyondBelief {
			newProof = e.provenFlips == 0 && !e.heardPrimary(falseAlarm, convincing)
			e.provenFlips = proofLasts
		}
	}
	return newProof
}

func (e *estimator) file(r reading, sensingTime float64) {
	b := &e.bins[r.row()][binOf(r.gap/sensingTime)]
	b.count++
	b.gap += r.gap
	b.freeBefore += r.freeBefore
	if r.now == mac.Free {
		b.sensedFree++
	}
}

func (e *estimator) watchForChange(r reading) bool {
	row, flipChance, flipped := r.row(), r.predicted, 0.0
	if r.before == mac.Free {
		flipChance = 1 - flipChance
	}
	if r.now != r.before {
		e.flips++
		e.doubt *= doubtKeptPerFlip
		flipped = math.Log(changeOdds)
	}
	e.faster[row] = max(0, e.faster[row]+flipped-math.Log1p(flipChance*(changeOdds-1)))
	e.slower[row] = max(0, e.slower[row]-flipped-math.Log1p(flipChance*(1.0/changeOdds-1)))

	if e.convinced(max(e.faster[row]/fasterAlarm, e.slower[row]/slowerAlarm)) {
		e.changed()
		return true
	}
	if e.flips > rememberedFlips {
		e.forget(0.95)
	}
	return false
}

// convinced reports whether evidence of a change is enough. It is given as a multiple of what would
// be enough the first time.
func (e *estimator) convinced(evidence float64) bool { return evidence > 1+e.doubt }

func (e *estimator) changed() {
	e.doubt = min(e.doubt+doubtPerAlarm, mostDoubt)
	e.startAfresh()
}

func (e *estimator) startAfresh() {
	e.forget(min(1, flipsKept/max(e.flips, 1), readingsKept/e.count()))
	e.faster, e.slower, e.inherited = [2]float64{}, [2]float64{}, belief{}
}

func binOf(sensingTimes float64) int {
	fraction, octave := math.Frexp(sensingTimes)
	i := 2 * octave
	if fraction > math.Sqrt2/2 {
		i++
	}
	return min(max(i, 0), gapBins-1)
}

func (e *estimator) count() float64 {
	var n float64
	for row := range e.bins {
		for _, b := range e.bins[row] {
			n += b.count
		}
	}
	return n
}

func (e *estimator) forget(keep float64) {
	const negligible = 0.01
	for row := range e.bins {
		for i, b := range e.bins[row] {
			if b.count*keep < negligible {
				b = bin{}
			}
			e.bins[row][i] = bin{b.count * keep, b.gap * keep, b.freeBefore * keep, b.sensedFree * keep}
		}
	}
	e.flips *= keep
	e.inherited.precision[0] *= keep
	e.inherited.precision[1] *= keep
}

// These are log-likelihood ratios for there being a primary.
const suggestive, convincing = 2, 6

// heardPrimary reports whether there have been more busy readings than false alarms explain, by
// enough evidence. Those that follow a busy one at once are counted apart, as they tell the most.
func (e *estimator) heardPrimary(falseAlarm, enough float64) bool {
	const atOnce = 8 // bins
	evidence := func(bins []bin) float64 {
		var count, free float64
		for _, b := range bins {
			count, free = count+b.count, free+b.sensedFree
		}
		busy := count - free
		if busy <= falseAlarm*count {
			return 0
		}
		return busy*math.Log(busy/count/falseAlarm) + free*math.Log(max(free/count, leastChance)/(1-falseAlarm))
	}
	afterBusy, afterFree := e.bins[0][:], e.bins[1][:]
	return e.provenFlips > 0 || evidence(afterBusy[:atOnce])+evidence(afterBusy[atOnce:])+evidence(afterFree) > enough
}

// allFree returns the estimator as it would be had every reading been free.
func (e *estimator) allFree() *estimator {
	quiet := *e
	for row := range quiet.bins {
		for i := range quiet.bins[row] {
			b := &quiet.bins[row][i]
			b.freeBefore, b.sensedFree = b.count, b.count
		}
	}
	return &quiet
}
