package unslotted

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// logMeans are the logarithms of the mean free and the mean busy period, in seconds.
type logMeans [2]float64

const (
	freeMean = iota
	busyMean
)

func (m logMeans) traffic() traffic.Renewal {
	return traffic.Renewal{
		Free: traffic.Exponential(duration(math.Exp(m[freeMean]))),
		Busy: traffic.Exponential(duration(math.Exp(m[busyMean]))),
	}
}

// clamp keeps the means where a time.Duration can hold them.
func (m logMeans) clamp() logMeans {
	lo, hi := math.Log(time.Microsecond.Seconds()), math.Log((365 * 24 * time.Hour).Seconds())
	return logMeans{min(max(m[0], lo), hi), min(max(m[1], lo), hi)}
}

// belief is a Gaussian over each log mean.
type belief struct {
	centre    logMeans
	precision [2]float64 // one over the variance: about the number of periods seen
}

// and returns the belief that takes in both.
func (b belief) and(other belief) belief {
	for i := range b.centre {
		total := b.precision[i] + other.precision[i]
		b.centre[i] += (other.centre[i] - b.centre[i]) * other.precision[i] / total
		b.precision[i] = total
	}
	return b
}

// The prior is in rounds of sensing, so that it suits any radio. It starts from traffic so fast
// that holds are a few rounds long.
const (
	priorRounds, priorBusyRoundsAtMost = 10, 270
	priorFreeSpread, priorBusySpread   = 3.0, 1.5
	// Short busy periods are the cautious guess for a share of the primary's time, and long ones for
	// a share of ours.
	freePerBusyInMulti, freePerBusyInSingle = 20, 5
)

// prior returns what is believed before the data. A primary that has long failed to appear is taken
// to stay a while when it comes; otherwise an empty band would be sensed at the starting rate for ever.
func prior(c Config, last logMeans, heard bool) belief {
	round, freePerBusy := c.round(), float64(freePerBusyInMulti)
	if c.Access == SingleChannel {
		// A hold pays for one sensing, however many channels there are.
		round, freePerBusy = c.Timing.Pause(), freePerBusyInSingle
	}
	fastest := math.Log(priorRounds * round.Seconds())
	busy := min(max(last[freeMean]-math.Log(freePerBusy), fastest), math.Log(priorBusyRoundsAtMost*round.Seconds()))
	if heard && c.Access != SingleChannel {
		busy = fastest
	}
	return belief{
		centre:    logMeans{fastest, busy}.clamp(),
		precision: [2]float64{1 / (priorFreeSpread * priorFreeSpread), 1 / (priorBusySpread * priorBusySpread)},
	}
}

// score is the log posterior at a point, with its gradient and Fisher information.
type score struct {
	value    float64
	gradient [2]float64
	diagonal [2]float64
	cross    float64
}

func (s score) determinant() float64 {
	return max(s.diagonal[0]*s.diagonal[1]-s.cross*s.cross, 1e-12*s.diagonal[0]*s.diagonal[1])
}

// heardBy reports whether to plan for a primary. Single-channel access picks the channel that looks
// best, which among many is often one that has been lucky, so it needs less evidence. So does a
// channel that is little known, where a mistake is soon put right.
func (e *estimator) heardBy(access Access, falseAlarm float64) bool {
	const fewReadings = 200
	if access == SingleChannel || e.count() < fewReadings {
		return e.heardPrimary(falseAlarm, suggestive)
	}
	return e.heardPrimary(falseAlarm, convincing)
}

// fit returns the exponential traffic that best explains the readings, by Fisher scoring from the
// last estimate.
func (e *estimator) fit(c Config, from logMeans, errs mac.SensingErrors) belief {
	const maxSteps, settled, longestStep = 40, 2e-3, 1.0
	heard := e.heardBy(c.Access, errs.FalseAlarm)
	if !heard {
		// Otherwise the scatter of the false alarms is fitted with a rare, fast primary, and the
		// short periods that it calls for keep the illusion alive.
		e, errs = e.allFree(), mac.SensingErrors{}
	}
	prior := prior(c, from, heard).and(e.inherited)
	at, s := from, e.score(from, prior, errs)
	reach := longestStep
	for range maxSteps {
		step := logMeans{
			(s.diagonal[1]*s.gradient[0] - s.cross*s.gradient[1]) / s.determinant(),
			(s.diagonal[0]*s.gradient[1] - s.cross*s.gradient[0]) / s.determinant(),
		}
		length := math.Hypot(step[0], step[1])
		if min(length, reach) < settled {
			break
		}
		scale := min(1, reach/length)
		next := logMeans{at[0] + scale*step[0], at[1] + scale*step[1]}.clamp()
		if there := e.score(next, prior, errs); there.value > s.value {
			at, s = next, there
		} else {
			reach = min(length, reach) / 3
		}
	}
	return belief{at, [2]float64{s.determinant() / s.diagonal[1], s.determinant() / s.diagonal[0]}}
}

func (e *estimator) score(at logMeans, prior belief, errs mac.SensingErrors) score {
	s := score{diagonal: prior.precision}
	for i := range at {
		offset := at[i] - prior.centre[i]
		s.value -= prior.precision[i] * offset * offset / 2
		s.gradient[i] = -prior.precision[i] * offset
	}
	toBusy, toFree := math.Exp(-at[freeMean]), math.Exp(-at[busyMean])
	u, contrast := toBusy/(toBusy+toFree), 1-errs.FalseAlarm-errs.MissedDetection
	for row := range e.bins {
		for _, b := range e.bins[row] {
			if b.count == 0 {
				continue
			}
			gap, lead := b.gap/b.count, b.freeBefore/b.count-(1-u)
			kept := math.Exp(-(toBusy + toFree) * gap)
			p := min(max(errs.MissedDetection+contrast*(1-u+lead*kept), leastChance), largestChance)
			viaShare := u * (1 - u) * (1 - kept)
			slope := [2]float64{contrast * (lead*kept*gap*toBusy + viaShare), contrast * (lead*kept*gap*toFree - viaShare)}

			s.value += b.sensedFree*math.Log(p) + (b.count-b.sensedFree)*math.Log1p(-p)
			weight := 1 / (p * (1 - p))
			for i := range slope {
				s.gradient[i] += weight * (b.sensedFree - b.count*p) * slope[i]
				s.diagonal[i] += weight * b.count * slope[i] * slope[i]
			}
			s.cross += weight * b.count * slope[0] * slope[1]
		}
	}
	return s
}

// cautious shortens, by over a standard error, the mean that the overlap depends on: the busy period
// for a share of the primary's time, and the free period for a share of ours.
//
// If bold, the free period is shortened less. On a silent channel a hold is then about the limit's
// share of the silence so far.
func (b belief) cautious(access Access, bold bool) *Model {
	// The caps keep an estimate that knows nothing from ruling out all the holds that would teach it.
	i, most := busyMean, 1.0
	if access == SingleChannel {
		i, most = freeMean, 1.5
		if bold {
			most = 0.7
		}
	}
	variance := 1 / b.precision[i]
	b.centre[i] -= min(math.Sqrt(variance)+variance, most)
	return NewModel(b.centre.clamp().traffic())
}
