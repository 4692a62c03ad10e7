package unslotted

import (
	"math"

	"github.com/cogmac/cogmac/mac"
)

// rememberedProbes is how many probes the guard's estimate rests on.
const rememberedProbes = 200_000

// Measurement is a measured share, with its 95% confidence interval.
type Measurement struct {
	Value, Low, High float64
}

// unmeasured says nothing of the share.
var unmeasured = Measurement{High: 1}

// Known reports whether anything has been measured. Until then the interval is 0 to 1.
func (m Measurement) Known() bool { return m != unmeasured }

// tally sums probes. Each weighs the mean time between probes when it was placed, so the sums are
// seconds, and unbiased even though the rate of probing varies.
type tally struct {
	all, busy               float64
	allSquares, busySquares float64 // of the weights, for the variance
}

func (t *tally) add(weight float64, busy bool) {
	t.all += weight
	t.allSquares += weight * weight
	if busy {
		t.busy += weight
		t.busySquares += weight * weight
	}
}

func (t *tally) fade(keep float64) {
	*t = tally{t.all * keep, t.busy * keep, t.allSquares * keep * keep, t.busySquares * keep * keep}
}

// ledger is what the probes of one channel have found.
type ledger struct {
	single bool // the share is of our airtime, not of the primary's busy time
	errors mac.SensingErrors

	open, closed tally   // by whether we were cleared to send at the probe's instant
	unconfirmed  float64 // the part of open.busy that a second look called free
	// These are the seconds in which we were cleared to send, in which the radio could have sent,
	// and in which it did.
	offered, usable, used float64
	// reckoned is what the reckoning made of the same time.
	reckoned usage
}

func (l *ledger) add(weight float64, open, busy, unconfirmed bool) {
	const keep = 1 - 1.0/rememberedProbes
	l.open.fade(keep)
	l.closed.fade(keep)
	l.unconfirmed, l.offered, l.usable, l.used = keep*l.unconfirmed, keep*l.offered, keep*l.usable, keep*l.used
	l.reckoned = usage{}.plus(keep, l.reckoned)
	if open {
		l.open.add(weight, busy)
	} else {
		l.closed.add(weight, busy)
	}
	if unconfirmed {
		l.unconfirmed += weight
	}
}

// likelyErrors returns the sensing errors to learn with: those configured, until the probes show
// with some confidence that false alarms are rarer.
func (l *ledger) likelyErrors() mac.SensingErrors {
	const z = 3
	errors := l.errors
	if l.open.all > 0 {
		weight := l.open.allSquares / l.open.all
		errors.FalseAlarm = l.falseAlarmGiven(l.unconfirmed + z*math.Sqrt(l.unconfirmed*weight) + z*weight)
	}
	return errors
}

// falseAlarm returns the rate of false alarms to discount. A detector may do better than it was set
// to, and discounting alarms that it never raised would hide real overlap. But a false alarm is
// seldom repeated, so there can be no more of them than second looks have failed to confirm.
func (l *ledger) falseAlarm() float64 { return l.falseAlarmGiven(l.unconfirmed) }

func (l *ledger) falseAlarmGiven(unconfirmed float64) float64 {
	if unconfirmed == 0 {
		return 0
	}
	couldBeFree := max(l.open.all-l.open.busy, 0) + unconfirmed
	return min(l.errors.FalseAlarm, unconfirmed/couldBeFree/(1-l.errors.FalseAlarm))
}

// split returns the overlap that some probes stand for, and the time of which it is a share, both
// corrected for sensing errors. Either may be negative.
func (l *ledger) split(open, closed tally) (overlap, base float64) {
	alarm := l.falseAlarm()
	contrast := 1 - alarm - l.errors.MissedDetection
	overlap = (open.busy - alarm*open.all) / contrast
	if l.single {
		return overlap, open.all
	}
	return overlap, overlap + (closed.busy-alarm*closed.all)/contrast
}

// conclusive reports whether there is a share to speak of: a primary has been seen more often than
// false alarms would explain.
func (l *ledger) conclusive() bool {
	const standardErrors = 3
	if l.single {
		return l.open.all > 0
	}
	_, base := l.split(l.open, l.closed)
	return base > standardErrors*math.Sqrt(l.falseAlarm()*(l.open.allSquares+l.closed.allSquares))
}

// exposure returns the share that we would overlap if we sent whenever we were cleared to, with a
// Wilson interval of z standard errors.
func (l *ledger) exposure(z float64) Measurement {
	if !l.conclusive() {
		return unmeasured
	}
	overlap, base := l.split(l.open, l.closed)
	share := min(max(overlap/base, 0), 1)
	counted, missSquares := l.open.busy+l.closed.busy, l.closed.busySquares
	if l.single {
		counted, missSquares = l.open.all, l.open.allSquares-l.open.busySquares
	}
	contrast := 1 - l.errors.FalseAlarm - l.errors.MissedDetection
	variance := (l.open.busySquares*(1-share)*(1-share) + missSquares*share*share) / (base * base * contrast * contrast)
	pull := z * z * (l.open.busySquares + missSquares) / counted / base
	centre, half := share+pull/2, math.Sqrt(z*z*variance+pull*pull/4)
	return Measurement{share, min(max((centre-half)/(1+pull), 0), share), max(min((centre+half)/(1+pull), 1), share)}
}

// discount returns what the reckoned overlap is to be multiplied by. That is 1, until the probes show
// that the reckoning overstates it, as it does on bursty traffic.
func (l *ledger) discount() float64 {
	if l.reckoned.overlap <= 0 || l.reckoned.base <= 0 {
		return 1
	}
	return min(1, l.exposure(1).High*l.reckoned.base/l.reckoned.overlap)
}

// scaleFor returns what the exposure is multiplied by if only so many of the offered seconds are
// airtime. Silence adds nothing to a share of the primary's time, and leaves a share of ours as it is.
func (l *ledger) scaleFor(airtime float64) float64 {
	if l.single || l.offered == 0 {
		return 1
	}
	return min(airtime/l.offered, 1)
}

// overlap returns the share that we really overlapped.
func (l *ledger) overlap() Measurement {
	const z95 = 1.96
	e, used := l.exposure(z95), l.scaleFor(l.used)
	if !l.conclusive() {
		return e
	}
	return Measurement{e.Value * used, e.Low * used, e.High * used}
}
