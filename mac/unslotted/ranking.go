package unslotted

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// surveySteps is how many search steps' worth of time pass between looks at a neglected channel.
	surveySteps = 400
	// pardonSteps is how many steps' worth of time a channel takes to live down a failure.
	pardonSteps = 1000
)

// ranking puts the channels in the order in which a search is to try them.
type ranking struct {
	t *Transmitter
	// failures mark the channels on which the receiver has not been reached of late, as happens
	// when it hears a primary that we do not.
	failures   []failure
	nextSurvey time.Duration
	gamma      []float64
	ranked     []int
}

type failure struct {
	weight float64 // from 0 to 1
	at     time.Duration
}

func newRanking(t *Transmitter) ranking {
	n := len(t.channels)
	return ranking{t: t, failures: make([]failure, n), gamma: make([]float64, n)}
}

// reach returns how likely the receiver is to answer on a channel that we find free.
func (r *ranking) reach(channel int, now time.Duration) float64 {
	f := r.failures[channel]
	if f.weight == 0 {
		return 1
	}
	return 1 - f.weight*math.Exp(-max(now-f.at, 0).Seconds()/(pardonSteps*r.t.config.Timing.SearchStep().Seconds()))
}

func (r *ranking) failed(channel int, now time.Duration) {
	r.failures[channel] = failure{1 - r.reach(channel, now)/2, now}
}

func (r *ranking) reached(channel int) { r.failures[channel].weight /= 2 }

// order fills in the search that is to follow a hold, which ends at the time at.
func (r *ranking) order(s *search, held int, at time.Duration) {
	s.order, s.looks = s.order[:0], 0
	if s.probe.placed() {
		// The second visit confirms the probe.
		s.order = append(s.order, held, held)
	}
	if neglected, ok := r.survey(at); ok {
		// Two looks close together show how fast its traffic is, which one would not.
		s.order = append(s.order, neglected, neglected)
		s.looks = int64(len(s.order))
	}
	heldIsTried := s.probe.placed() && s.looks == 0
	for _, i := range r.byGamma(at) {
		if len(s.order) < longestOrder && (i != held || !heldIsTried) {
			s.order = append(s.order, i)
		}
	}
}

// byGamma returns the usable channels in descending order of the paper's gamma. T_s is the same
// for all, so that is the chance of finding each free.
func (r *ranking) byGamma(at time.Duration) []int {
	r.ranked = r.ranked[:0]
	for i := range r.t.channels {
		if c := &r.t.channels[i]; c.plan.Free > 0 {
			r.gamma[i] = c.freeAt(at) * r.reach(i, at)
			r.ranked = append(r.ranked, i)
		}
	}
	slices.SortStableFunc(r.ranked, func(a, b int) int { return cmp.Compare(r.gamma[b], r.gamma[a]) })
	return r.ranked
}

// survey returns the channel that has gone longest unsensed, if it is time to look at one. A search
// stops at the first free channel, so a poor first impression would otherwise last for ever.
func (r *ranking) survey(at time.Duration) (int, bool) {
	if at < r.nextSurvey {
		return 0, false
	}
	interval := surveySteps * r.t.config.Timing.SearchStep()
	oldest, since := -1, at-interval
	for i := range r.t.channels {
		if c := &r.t.channels[i]; c.sensedAt < since && (r.t.config.Traffic == nil || c.plan.Free == 0) {
			oldest, since = i, c.sensedAt
		}
	}
	if oldest < 0 {
		return 0, false
	}
	r.nextSurvey = at + interval
	return oldest, true
}
