package slotted

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// paperRule is the paper's L = N protocol as it is written, with its two belief vectors.
type paperRule struct {
	chains      []traffic.Chain
	bandwidths  []float64
	falseAlarm  float64
	own, shared []float64
}

func (r *paperRule) access() (best int) {
	for i, w := range r.shared {
		if w*r.bandwidths[i] > r.shared[best]*r.bandwidths[best] {
			best = i
		}
	}
	return best
}

func (r *paperRule) update(access int, sensed []mac.State, acked bool) {
	c := func(w float64) float64 { return r.falseAlarm * w / (r.falseAlarm*w + 1 - w) } // also D, as P_MD is 0
	for i, chain := range r.chains {
		if sensed[i] == mac.Free {
			r.own[i] = chain.P11
		} else {
			r.own[i] = chain.Step(c(r.own[i]))
		}
		switch {
		case acked:
			r.shared[i] = r.own[i]
		case i == access:
			r.shared[i] = chain.Step(c(r.shared[i]))
		default:
			r.shared[i] = chain.Step(r.shared[i])
		}
	}
}

func TestPlansMakeThePapersDecisions(t *testing.T) {
	const leastListed = 4 // 0.3^4 is below listRisk
	for seed := range uint64(20) {
		chains := ensemble(seed, 5)
		rule := paperRule{chains: chains, bandwidths: []float64{1, 0.8, 1.1, 0.9, 1}, falseAlarm: 0.2}
		for _, chain := range chains {
			rule.own, rule.shared = append(rule.own, chain.Stationary()), append(rule.shared, chain.Stationary())
		}
		errors := mac.SensingErrors{FalseAlarm: rule.falseAlarm}
		p := newPair(t, Config{Policy: "full", Learning: Informed, Bandwidths: rule.bandwidths, Errors: errors}, chains, seed)
		for slot, failures := 0, 0; slot < 500; slot++ {
			decision, outcome := p.step()
			if failures < leastListed && decision.Access != rule.access() {
				t.Fatalf("seed %d, slot %d: accessed %d, and the paper %d", seed, slot, decision.Access, rule.access())
			}
			rule.update(decision.Access, p.states, outcome == Acked)
			if failures++; outcome == Acked {
				failures = 0
			}
		}
		if p.acked != p.sent {
			t.Errorf("seed %d: %d of %d frames arrived, want all", seed, p.acked, p.sent)
		}
	}
}

func TestSensingErrorsCorrectTheBelief(t *testing.T) {
	// The belief starts at 0.5, so the paper's A is 0.9/1.1 and its C is 0.1/0.9.
	chain, errors := traffic.Chain{P01: 0.2, P11: 0.8}, mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.2}
	for state, now := range map[mac.State]float64{mac.Free: 0.9 / 1.1, mac.Busy: 0.1 / 0.9, mac.Unknown: 0.5, 77: 0.5} {
		tx := newPair(t, Config{Learning: Informed, Errors: errors}, []traffic.Chain{chain}, 1).tx
		tx.Decide()
		if maySend := tx.Sensed([]mac.State{state}); maySend != (state == mac.Free) {
			t.Errorf("%v: may send is %v", state, maySend)
		}
		tx.Finish(NothingSent)
		if got, want := tx.Belief(0), chain.Step(now); math.Abs(got-want) > 1e-12 {
			t.Errorf("%v: the belief is %g, want %g", state, got, want)
		}
	}
}

func TestReportedBeliefHasNoOptimism(t *testing.T) {
	p := newPair(t, Config{}, []traffic.Chain{{P01: 0.9, P11: 0.9}, {P01: 0.4, P11: 0.4}}, 1)
	if got := p.tx.Belief(1); math.Abs(got-0.5) > 1e-9 {
		t.Errorf("knowing nothing, the belief is %g, want 0.5", got)
	}
	for range 500 {
		p.step()
	}
	p.tx.Skip(100)
	want := p.tx.AppendEstimates(nil)[1].Chain().Stationary()
	if got, policys := p.tx.Belief(1), p.tx.own.Channels[1].Belief; math.Abs(got-want) > 1e-6 || policys < got+0.05 {
		t.Errorf("the belief is %g and the policy's %g, want the estimate's %g and more", got, policys, want)
	}
}

func TestExtraChannelsHaveTheHighestLearningReward(t *testing.T) {
	chains := ensemble(1, 12)
	p := newPair(t, Config{Learning: Informed, SensedChannels: 5}, chains, 1)
	for range 300 {
		rewards := make([]float64, len(chains))
		for i, chain := range chains {
			rewards[i] = WhittleIndex(chain, p.tx.Belief(i), defaultDiscount) - p.tx.Belief(i)
		}
		d, _ := p.step()
		if sorted := slices.Compact(slices.Sorted(slices.Values(d.Sense))); len(sorted) != 5 || d.Sense[0] != d.Access {
			t.Fatalf("%+v does not sense the accessed channel and 4 others", d)
		}
		least := slices.MinFunc(d.Sense[1:], func(a, b int) int { return cmp.Compare(rewards[a], rewards[b]) })
		for i, reward := range rewards {
			if reward > rewards[least] && !slices.Contains(d.Sense, i) {
				t.Fatalf("%+v leaves out channel %d, with rewards %v", d, i, rewards)
			}
		}
	}
}

func TestLearningPeriodWatchesEachGroupAndUsesItsBest(t *testing.T) {
	poor, good := traffic.Chain{P01: 0.2, P11: 0.2}, traffic.Chain{P01: 0.9, P11: 0.9}
	p := newPair(t, Config{Learning: Counting, SensedChannels: 2, LearningPeriod: 200}, []traffic.Chain{poor, good, good, poor, poor}, 1)
	for group, want := range []struct {
		members []int
		best    int
	}{{[]int{0, 1}, 1}, {[]int{2, 3}, 2}, {[]int{4}, 4}} {
		watched, used := 0, 0
		for range 200 {
			d, _ := p.step()
			if !slices.ContainsFunc(want.members, func(i int) bool { return !slices.Contains(d.Sense, i) }) {
				watched++
			}
			if d.Access == want.best {
				used++
			}
		}
		if watched < 195 || used < 170 {
			t.Errorf("group %d was watched in %d slots of 200, and its best used in %d", group, watched, used)
		}
	}
	if got := p.run(1000); got < 0.87 {
		t.Errorf("afterwards throughput is %.3f, want nearly 0.9", got)
	}
}

func TestEveryPolicyPrefersTheMostBandwidthOverTime(t *testing.T) {
	chains := []traffic.Chain{{P01: 0.9, P11: 0.9}, {P01: 0.6, P11: 0.6}, {P01: 0.2, P11: 0.2}}
	for name := range builtInPolicies() {
		for _, learning := range []Learning{Informed, Counting, Posterior} {
			p := newPair(t, Config{Policy: name, Learning: learning, Bandwidths: []float64{1, 3, 3}, LearningPeriod: 100}, chains, 1)
			used := 0
			for range 3000 {
				if d, _ := p.step(); d.Access == 1 {
					used++
				}
			}
			if used < 2400 {
				t.Errorf("%s, %s: used the best channel in %d slots of 3000", name, learning, used)
			}
		}
	}
}

func TestUCBTriesEachChannelFirst(t *testing.T) {
	p := newPair(t, Config{Policy: "ucb", Learning: Counting}, ensemble(1, 7), 1)
	for want := range 7 {
		if d, _ := p.step(); d.Access != want {
			t.Fatalf("slot %d accessed %d", want, d.Access)
		}
	}
}

func TestSkipIsSlotsOfUnknown(t *testing.T) {
	chains := []traffic.Chain{{P01: 0.001, P11: 0.999}, {P01: 0.99, P11: 0.02}, {P01: 0.4, P11: 0.7}}
	config := Config{Policy: "full", Learning: Informed}
	for _, n := range []int64{1, 2, 7, 1000} {
		leap, walk := newPair(t, config, chains, 1), newPair(t, config, chains, 1)
		leap.run(20)
		walk.run(20)
		leap.tx.Decide()
		leap.tx.Skip(n)
		leap.rx.Skip(n)
		for range n {
			walk.tx.Decide()
			walk.tx.Sensed(make([]mac.State, len(chains)))
			walk.tx.Finish(NothingSent)
		}
		for i := range chains {
			if got, want := leap.tx.Belief(i), walk.tx.Belief(i); math.Abs(got-want) > 1e-9 {
				t.Errorf("after %d slots belief %d is %g, want %g", n, i, got, want)
			}
		}
		if got := leap.tx.Decide().Access; got != walk.tx.Decide().Access || got != leap.rx.Channel() {
			t.Errorf("after %d slots the ends have parted", n)
		}
	}
}

func TestPairStaysTogetherAcrossCounterWidths(t *testing.T) {
	p := newPair(t, Config{}, ensemble(1, 5), 1)
	for _, wrap := range []int64{1 << 8, 1 << 16, 1 << 31, 1 << 32, 1 << 53} {
		skip := wrap - 50 - p.tx.Slot()
		p.tx.Skip(skip)
		p.rx.Skip(skip)
		if got := p.run(100); got < 0.3 || p.acked != p.sent {
			t.Errorf("around slot %d throughput is %.2f, and %d of %d frames arrived", wrap, got, p.acked, p.sent)
		}
	}
}

func TestSlotAllocatesNothing(t *testing.T) {
	for name := range builtInPolicies() {
		for _, learning := range []Learning{Informed, Counting, Posterior} {
			p := newPair(t, Config{Policy: name, Learning: learning, SensedChannels: 8, Errors: noisy, CountingWindow: 50}, ensemble(1, 64), 1)
			p.ackLoss, p.header = 0.2, make([]byte, 0, MaxHeaderSize(64))
			if allocations := testing.AllocsPerRun(1, func() { p.run(150) }); allocations > 0 {
				t.Errorf("%s, %s: %g allocations", name, learning, allocations)
			}
		}
	}
}

func TestBadConfigsAreRefusedByName(t *testing.T) {
	two := []float64{1, 1}
	for want, config := range map[string]Config{
		"0 channels":          {},
		"4097 channels":       {Bandwidths: repeat(1.0, MaxChannels+1)},
		"Bandwidths[1]":       {Bandwidths: []float64{1, math.NaN()}},
		`policy "best"`:       {Bandwidths: two, Policy: "best"},
		`learning "psychic"`:  {Bandwidths: two, Learning: "psychic"},
		"SensedChannels is 3": {Bandwidths: two, SensedChannels: 3},
		"P_FA is 0.6":         {Bandwidths: two, Errors: mac.SensingErrors{FalseAlarm: 0.6, MissedDetection: 0.6}},
		"Discount is 1":       {Bandwidths: two, Discount: 1},
		"negative":            {Bandwidths: two, CountingWindow: -1},
		"0 chains":            {Bandwidths: two, Learning: Informed},
		"chain of channel 1":  {Bandwidths: two, Learning: Informed, Chains: []traffic.Chain{{}, {P11: 2}}},
	} {
		if _, err := NewTransmitter(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestMisusePanics(t *testing.T) {
	for name, misuse := range map[string]func(*Transmitter){
		"deciding twice":       func(tx *Transmitter) { tx.Decide(); tx.Decide() },
		"too few states":       func(tx *Transmitter) { tx.Decide(); tx.Sensed(nil) },
		"sending unsensed":     func(tx *Transmitter) { tx.Decide(); tx.AppendHeader(nil) },
		"sending when busy":    func(tx *Transmitter) { tx.Decide(); tx.Sensed([]mac.State{mac.Busy}); tx.Finish(Acked) },
		"taking a policy name": func(*Transmitter) { Register("ucb", builtInPolicies()["fixed"]) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if message, _ := recover().(string); !strings.HasPrefix(message, "slotted: ") {
					t.Errorf("panicked with %q, want a message from this package", message)
				}
			}()
			misuse(newPair(t, Config{}, ensemble(1, 3), 1).tx)
		})
	}
}
