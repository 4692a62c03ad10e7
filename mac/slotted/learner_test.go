package slotted

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/test/property"
)

var noisy = mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.1}

func distance(a, b traffic.Chain) float64 { return max(math.Abs(a.P01-b.P01), math.Abs(a.P11-b.P11)) }

// feed shows a learner one channel, a slot for each character: 1 is free, 0 busy, and - not sensed.
func feed(l learner, slots string) traffic.Chain {
	for slot, c := range slots {
		if state, sensed := map[rune]mac.State{'1': mac.Free, '0': mac.Busy}[c]; sensed {
			l.observe(0, int64(slot), state)
		}
	}
	return l.estimate(0).Chain()
}

func TestCountingIsTheBetaMean(t *testing.T) {
	for _, c := range []struct {
		slots  string
		window int
		want   traffic.Chain
	}{
		{"", 0, traffic.Chain{P01: 0.5, P11: 0.5}},
		{"1110001", 0, traffic.Chain{P01: 2.0 / 5, P11: 3.0 / 5}},
		{"1-1-0--11", 0, traffic.Chain{P01: 0.5, P11: 2.0 / 3}},
		{"0000001111", 3, traffic.Chain{P01: 0.5, P11: 4.0 / 5}},
		{"0000001111", 5, traffic.Chain{P01: 0.5, P11: 4.0 / 5}},
		{"0000001111", 4, traffic.Chain{P01: 2.0 / 3, P11: 4.0 / 5}},
	} {
		if got := feed(newCounter(1, c.window), c.slots); distance(got, c.want) > 1e-12 {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestRestoredCountsLeaveTheWindow(t *testing.T) {
	l := newCounter(1, 4)
	l.restore(0, Estimate{P01: 0.1, P11: 0.1, FromBusy: 500, FromFree: 500})
	if e := l.estimate(0); math.Abs(e.FromBusy+e.FromFree-4) > 1e-9 || e.P11 > 0.4 {
		t.Errorf("restored %+v, want 4 transitions that are mostly to busy", e)
	}
	if got, want := feed(l, "11111"), (traffic.Chain{P01: 0.5, P11: 5.0 / 6}); distance(got, want) > 1e-9 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFitIsCountingWhenSensingIsPerfect(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		slots := rapid.StringMatching(`[01]{1,300}`).Draw(t, "slots")
		f := newFit(Estimate{P01: 0.5, P11: 0.5})
		f.belief = float64(slots[0] - '0')
		for _, c := range slots[1:] {
			f.predict(1)
			f.observe(float64(c-'0'), float64('1'-c))
		}
		if want := feed(newCounter(1, 0), slots); distance(f.Chain, want) > 1e-9 {
			t.Fatalf("got %+v, want %+v", f.Chain, want)
		}
	})
}

func TestPredictingAGapIsPredictingEachSlot(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		inside := rapid.Float64Range(0.001, 0.999)
		leap := newFit(Estimate{P01: inside.Draw(t, "p01"), P11: inside.Draw(t, "p11")})
		leap.belief, leap.by01, leap.by11 = chance.Draw(t, "belief"), chance.Draw(t, "by01"), chance.Draw(t, "by11")
		walk, gap := leap, rapid.Int64Range(2, 500).Draw(t, "gap")
		leap.predict(gap)
		for range gap {
			walk.predict(1)
		}
		if !(math.Abs(leap.belief-walk.belief)+math.Abs(leap.by01-walk.by01)+math.Abs(leap.by11-walk.by11) < 1e-8) {
			t.Fatalf("got %+v, want %+v", leap, walk)
		}
	})
}

func TestPosteriorLearnsFromSlotsThatAreNeverConsecutive(t *testing.T) {
	chain := traffic.Chain{P01: 0.05, P11: 0.9}
	p := newPair(t, Config{Errors: noisy}, []traffic.Chain{chain}, 1)
	l := newPosterior(1, noisy, false)
	for slot, next := int64(0), int64(0); slot < 60_000; slot++ {
		if slot == next {
			l.observe(0, slot, p.sense(0))
			next += 2 + p.luck.Int64N(6)
		}
		p.movePrimaries()
	}
	if got := l.estimate(0).Chain(); distance(got, chain) > 0.01 {
		t.Errorf("got %+v, want %+v", got, chain)
	}
}

func TestPosteriorSeesThroughSensingErrors(t *testing.T) {
	for seed := range uint64(3) {
		chains := ensemble(seed, 5)
		worst := func(learning Learning) (worst float64) {
			p := newPair(t, Config{Policy: "full", Learning: learning, Errors: noisy}, chains, seed)
			p.run(50_000)
			for i, e := range p.tx.AppendEstimates(nil) {
				worst = max(worst, distance(e.Chain(), chains[i]))
			}
			return worst
		}
		if posterior, counting := worst(Posterior), worst(Counting); posterior > 0.03 || counting < 0.05 {
			t.Errorf("seed %d: posterior is off by %.3f, want at most 0.03, and counting by %.3f, want over 0.05", seed, posterior, counting)
		}
	}
}

// With L = 1 an unanswered frame changes what is sensed next. A learner that saw only sensing put
// this p11 at 0.5.
func TestPosteriorIsNotBiasedByWhatACKsDecide(t *testing.T) {
	chains := []traffic.Chain{{P01: 0.8, P11: 0.35}, {P01: 0.5, P11: 0.5}, {P01: 0.3, P11: 0.6}}
	p := newPair(t, Config{Errors: noisy}, chains, 1)
	p.run(100_000)
	if got := p.tx.AppendEstimates(nil)[0]; distance(got.Chain(), chains[0]) > 0.03 {
		t.Errorf("got %+v, want %+v", got, chains[0])
	}
}

func TestPosteriorCopesWithSlowTraffic(t *testing.T) {
	chains := repeat(traffic.Chain{P01: 0.001, P11: 0.999}, 5)
	for _, policy := range []string{"whittle", "full"} {
		informed := newPair(t, Config{Policy: policy, Learning: Informed, Errors: noisy}, chains, 1).run(100_000)
		p := newPair(t, Config{Policy: policy, Errors: noisy}, chains, 1)
		if blind := p.run(100_000); blind < 0.98*informed {
			t.Errorf("%s: throughput is %.4f, and informed gets %.4f", policy, blind, informed)
		}
		watched := slices.MaxFunc(p.tx.AppendEstimates(nil), func(a, b Estimate) int { return int(a.Sensed - b.Sensed) })
		if stay := 1 / (1 - watched.P11); stay < 500 || stay > 2000 {
			t.Errorf("%s: free periods are put at %.0f slots, want about 1000", policy, stay)
		}
	}
}

func TestPosteriorFindsAChannelThatImprovesUnwatched(t *testing.T) {
	p := newPair(t, Config{}, []traffic.Chain{{P01: 0.6, P11: 0.6}, {P01: 0.1, P11: 0.1}}, 1)
	p.run(20_000)
	p.chains[1] = traffic.Chain{P01: 0.95, P11: 0.95}
	p.run(100_000)
	if got := p.run(5000); got < 0.9 {
		t.Errorf("throughput is %.3f, want that of the improved channel, 0.95", got)
	}
}

func TestEstimatesStayValidWhateverIsSensed(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom([]float64{0, 1e-12, 0.01, 0.49})
		errors := mac.SensingErrors{FalseAlarm: rate.Draw(t, "p_fa"), MissedDetection: rate.Draw(t, "p_md")}
		tx, err := NewTransmitter(Config{Bandwidths: []float64{1, 1}, Errors: errors})
		if err != nil {
			t.Fatal(err)
		}
		for range rapid.IntRange(1, 12).Draw(t, "stretches") {
			pattern := rapid.SliceOfN(rapid.SampledFrom([]mac.State{mac.Free, mac.Busy, mac.Unknown}), 1, 3).Draw(t, "pattern")
			outcome := rapid.SampledFrom([]Outcome{NothingSent, NotAcked, Acked, Challenged}).Draw(t, "outcome")
			for i := range rapid.IntRange(1, 3000).Draw(t, "slots") {
				tx.Decide()
				if tx.Sensed(pattern[i%len(pattern):][:1]) {
					tx.Finish(outcome)
				} else {
					tx.Finish(NothingSent)
				}
			}
			tx.Skip(rapid.Int64Range(0, 1<<40).Draw(t, "skip"))
			for i, e := range tx.AppendEstimates(nil) {
				if !e.valid() || !isChance(tx.Belief(i)) {
					t.Fatalf("channel %d has belief %g and %+v", i, tx.Belief(i), e)
				}
			}
		}
	})
}

func TestRestoreResumesWhereLearningStopped(t *testing.T) {
	chains := []traffic.Chain{{P01: 0.1, P11: 0.2}, {P01: 0.2, P11: 0.3}, {P01: 0.3, P11: 0.1}, {P01: 0.9, P11: 0.9}}
	for _, learning := range []Learning{Posterior, Counting} {
		config := Config{Learning: learning, LearningPeriod: 200}
		earlier := newPair(t, config, chains, 1)
		earlier.run(3000)
		saved := earlier.tx.AppendEstimates(nil)

		later := newPair(t, config, chains, 2)
		must(t, later.tx.Restore(saved))
		for i, e := range later.tx.AppendEstimates(nil) {
			if want := saved[i]; distance(e.Chain(), want.Chain())+math.Abs(e.FromFree-want.FromFree)+math.Abs(e.Coupling-want.Coupling) > 1e-9 {
				t.Errorf("%s: restored %+v, want %+v", learning, e, want)
			}
		}
		if got := later.run(200); got < 0.8 {
			t.Errorf("%s: throughput is %.2f at first, want nearly 0.9", learning, got)
		}
	}
}

func TestRestoreTakesStoredEstimatesAndRefusesImpossibleOnes(t *testing.T) {
	stored, err := os.ReadFile("testdata/estimates.json")
	must(t, err)
	var good []Estimate
	must(t, json.Unmarshal(stored, &good))
	tx, err := NewTransmitter(Config{Bandwidths: []float64{1, 1}})
	must(t, err)
	must(t, tx.Restore(good))
	want := tx.AppendEstimates(nil)
	if e := want[1]; e != (Estimate{P01: 0.25, P11: 0.875, FromBusy: 100, FromFree: 400, Coupling: 0.25, Sensed: 900, Free: 600}) {
		t.Errorf("restored %+v", e)
	}
	for _, bad := range []Estimate{{P01: 1.5}, {P11: math.NaN()}, {FromBusy: -1}, {FromFree: math.Inf(1)}, {Coupling: 1}, {Free: 1}} {
		if tx.Restore([]Estimate{{}, bad}) == nil {
			t.Errorf("%+v was accepted", bad)
		}
	}
	if tx.Restore(good[:1]) == nil || !slices.Equal(tx.AppendEstimates(nil), want) {
		t.Error("too few estimates were accepted, or a refusal changed something")
	}
}
