package slotted

import (
	"fmt"
	"math"
	"slices"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// learner estimates each channel's chain. observe and age return the chain to decide by, which
// need not be the best estimate.
type learner interface {
	// observe takes a result, Free or Busy. Slots only rise.
	observe(channel int, slot int64, state mac.State) traffic.Chain
	// reconsider takes further evidence about the slot just observed, by its likelihoods.
	reconsider(channel int, ifFree, ifBusy float64)
	// age lets so many slots pass.
	age(channel int, slots int64) traffic.Chain
	// estimate and restore leave out the counts of sensing, which the transmitter keeps.
	estimate(channel int) Estimate
	restore(channel int, e Estimate)
}

func newLearner(c Config, mustExplore bool) learner {
	switch c.Learning {
	case Informed:
		return informed(slices.Clone(c.Chains))
	case Counting:
		return newCounter(len(c.Bandwidths), c.CountingWindow)
	default:
		return newPosterior(len(c.Bandwidths), c.Errors, mustExplore)
	}
}

// informed knows the chains, and has nothing to learn.
type informed []traffic.Chain

func (l informed) observe(channel int, _ int64, _ mac.State) traffic.Chain { return l[channel] }

func (informed) reconsider(int, float64, float64) {}

func (l informed) age(channel int, _ int64) traffic.Chain { return l[channel] }

func (l informed) estimate(channel int) Estimate {
	return Estimate{P01: l[channel].P01, P11: l[channel].P11}
}

func (informed) restore(int, Estimate) {}

// priorCount is the weight of the uniform prior, Beta(1, 1), in transitions.
const priorCount = 2

// Estimate is what a transmitter has learned of one channel. It is a plain value, fit to be stored;
// fields may be added, and will then mean "nothing known" when zero.
type Estimate struct {
	// P01 and P11 are the best estimate of the chain.
	P01 float64 `json:"p01"`
	P11 float64 `json:"p11"`
	// FromBusy and FromFree are the evidence for P01 and P11: how many transitions out of each
	// state, seen without error, would teach as much. They are zero for [Informed].
	FromBusy float64 `json:"from_busy"`
	FromFree float64 `json:"from_free"`
	// Coupling, between -1 and 1, is how far that evidence bears on a blend of the two chances
	// rather than on each.
	Coupling float64 `json:"coupling"`
	// Sensed counts the slots in which the channel was sensed, and Free those that found it free.
	Sensed int64 `json:"sensed"`
	Free   int64 `json:"free"`
}

// Chain returns the estimated chain.
func (e Estimate) Chain() traffic.Chain { return traffic.Chain{P01: e.P01, P11: e.P11} }

func (e Estimate) valid() bool {
	const most = 1 << 50 // leaves room to go on counting
	isCount := func(n float64) bool { return n >= 0 && n <= most }
	return isChance(e.P01) && isChance(e.P11) && isCount(e.FromBusy) && isCount(e.FromFree) &&
		math.Abs(e.Coupling) < 1 && e.Free >= 0 && e.Free <= e.Sensed && e.Sensed <= most
}

// AppendEstimates appends what has been learned of each channel.
func (t *Transmitter) AppendEstimates(dst []Estimate) []Estimate {
	for i, channel := range t.own.Channels {
		e := t.learner.estimate(i)
		e.Sensed, e.Free = channel.Sensed, channel.Free
		dst = append(dst, e)
	}
	return dst
}

// Restore replaces what has been learned with the estimates of an earlier transmitter on the same
// channels, whatever its policy and learning were. If every channel had been sensed, there is no
// learning period. Call it between slots. After an error nothing has changed.
func (t *Transmitter) Restore(estimates []Estimate) error {
	t.expect("Restore", t.stage == idle)
	if len(estimates) != len(t.own.Channels) {
		return fmt.Errorf("slotted: %d estimates for %d channels", len(estimates), len(t.own.Channels))
	}
	if i := slices.IndexFunc(estimates, func(e Estimate) bool { return !e.valid() }); i >= 0 {
		return fmt.Errorf("slotted: the estimate of channel %d is impossible: %+v", i, estimates[i])
	}
	for i, e := range estimates {
		t.learner.restore(i, e)
		t.own.Channels[i].Sensed, t.own.Channels[i].Free = e.Sensed, e.Free
	}
	if t.period != nil && !slices.ContainsFunc(estimates, func(e Estimate) bool { return e.Sensed == 0 }) {
		t.period.end = 0
	}
	t.startAfresh()
	return nil
}

// Inform replaces the chains of an [Informed] transmitter, for when the traffic changes. A blind
// one ignores it.
func (t *Transmitter) Inform(chains []traffic.Chain) error {
	if err := checkChains(chains, len(t.own.Channels)); err != nil {
		return err
	}
	if known, ok := t.learner.(informed); ok {
		copy(known, chains)
		t.review()
	}
	return nil
}

// power returns x^n for |x| <= 1 and n >= 0, rounding a vanishing result to zero.
func power(x float64, n int64) float64 {
	result := 1.0
	for ; n > 0; n >>= 1 {
		if math.Abs(x) < 1e-18 {
			return 0
		}
		if n&1 == 1 {
			result *= x
		}
		x *= x
	}
	return result
}
