package slotted

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/test/property"
)

var (
	alwaysFree = traffic.Chain{P01: 1, P11: 1}
	alwaysBusy = traffic.Chain{}
)

// cutOff runs so many slots in which nothing arrives, after which the ends' clocks have parted.
func (p *pair) cutOff(slots int) {
	loss := p.dataLoss
	p.dataLoss = 1
	p.run(slots)
	p.dataLoss, p.outOfPhase = loss, true
	p.rx.Skip(p.luck.Int64N(3))
}

var upsets = map[string]func(*pair){
	"transmitter restarts": (*pair).restartTransmitter,
	"receiver restarts":    (*pair).restartReceiver,
	"outage":               func(p *pair) { p.cutOff(300) },
}

// recovery returns the slots within which 99% of trials deliver again, a handshake included.
func recovery(tb testing.TB, config Config, n int, trials uint64, upset func(*pair)) int {
	var waits []int
	for seed := range trials {
		p := newPair(tb, config, ensemble(seed, n), seed)
		p.run(50 + int(seed%64))
		upset(p)
		waits = append(waits, p.slotsToDeliver(100*n*n))
	}
	slices.Sort(waits)
	return waits[len(waits)*99/100-1]
}

func TestDeliveryResumesWithinFourNSquaredSlots(t *testing.T) {
	for name, upset := range upsets {
		if got := recovery(t, Config{}, 5, 500, upset); got > 100 {
			t.Errorf("%s: 99%% of trials take up to %d slots, want 100", name, got)
		}
	}
}

func TestPairAlwaysMeetsAgain(t *testing.T) {
	usable := rapid.OneOf(
		rapid.Just(traffic.Chain{P01: 1, P11: 0}), // in step with any fixed even cycle
		rapid.Custom(func(t *rapid.T) traffic.Chain {
			return traffic.Chain{P01: rapid.Float64Range(0.1, 1).Draw(t, "p01"), P11: chance.Draw(t, "p11")}
		}))
	property.Check(t, func(rt *rapid.T) {
		// Only one channel is sure to be of any use.
		chains := rapid.SliceOfN(anyChain, 1, 8).Draw(rt, "chains")
		n := len(chains)
		good := rapid.IntRange(0, n-1).Draw(rt, "good")
		chains[good] = usable.Draw(rt, "good chain")
		config := Config{
			Policy:         rapid.SampledFrom(slices.Sorted(maps.Keys(builtInPolicies()))).Draw(rt, "policy"),
			Learning:       rapid.SampledFrom([]Learning{Informed, Counting, Posterior}).Draw(rt, "learning"),
			SensedChannels: rapid.IntRange(1, n).Draw(rt, "L"),
		}
		if rapid.Bool().Draw(rt, "noisy") {
			config.Errors = noisy
		}
		p := newPair(t, config, chains, rapid.Uint64().Draw(rt, "seed"))
		broken := rapid.MapOf(rapid.IntRange(0, 7), rapid.Bool())
		for range rapid.IntRange(1, 6).Draw(rt, "episodes") {
			p.deaf, p.mute = broken.Draw(rt, "deaf"), broken.Draw(rt, "mute")
			p.deaf[good], p.mute[good] = false, false
			p.dataLoss, p.ackLoss = rapid.Float64Range(0, 0.3).Draw(rt, "data loss"), rapid.Float64Range(0, 0.3).Draw(rt, "ack loss")
			p.idle = rapid.Bool().Draw(rt, "idle")
			p.run(rapid.IntRange(0, 300).Draw(rt, "slots"))
			upsets[rapid.SampledFrom(slices.Sorted(maps.Keys(upsets))).Draw(rt, "upset")](p)
			p.tx.Skip(rapid.Int64Range(0, 1e7).Draw(rt, "missed slots"))
			// The good channel may work in one try of thirty, so this is some hundred times the mean.
			if limit := 3000 * n * (n + 1); p.slotsToDeliver(limit) > limit {
				rt.Fatalf("nothing was delivered in %d slots", limit)
			}
		}
	})
}

func TestLostFramesCostLittleMoreThanThemselves(t *testing.T) {
	throughput := func(dataLoss, ackLoss float64) (sum float64) {
		for seed := range uint64(100) {
			p := newPair(t, Config{Policy: "full", Learning: Informed}, ensemble(seed, 5), seed)
			p.dataLoss, p.ackLoss = dataLoss, ackLoss
			sum += p.run(2000)
		}
		return sum
	}
	lossless := throughput(0, 0)
	for _, c := range []struct{ dataLoss, ackLoss, want float64 }{{0, 0.01, 0.995}, {0, 0.1, 0.97}, {0.1, 0, 0.85}, {0.1, 0.1, 0.8}} {
		if got := throughput(c.dataLoss, c.ackLoss) / lossless; got < c.want {
			t.Errorf("%+v: kept %.3f of the throughput", c, got)
		}
	}
}

func TestChannelsThatOnlyLookFreeAreGivenUp(t *testing.T) {
	chains := []traffic.Chain{alwaysFree, alwaysFree, {P01: 0.5, P11: 0.5}, alwaysFree, alwaysBusy}
	broken := map[int]bool{0: true, 1: true, 3: true}
	for name := range builtInPolicies() {
		for _, mute := range []bool{false, true} {
			p := newPair(t, Config{Policy: name}, chains, 1)
			if p.deaf = broken; mute {
				p.deaf, p.mute = nil, broken
			}
			if p.run(10_000); p.acked < 4400 {
				t.Errorf("%s, mute %v: %d frames were acknowledged, want 4400 of a possible 5000", name, mute, p.acked)
			}
			p.deaf, p.mute = nil, nil
			if p.run(3000); p.run(1000) < 0.95 {
				t.Errorf("%s, mute %v: the channels are still shunned after they recovered", name, mute)
			}
		}
	}
}

func TestOneUsableChannelAmongManyBusyOnesIsUsed(t *testing.T) {
	chains := repeat(alwaysBusy, 16)
	chains[11] = traffic.Chain{P01: 0.2, P11: 0.2}
	for _, policy := range []string{"whittle", "full"} {
		p := newPair(t, Config{Policy: policy}, chains, 1)
		p.restartTransmitter()
		if got := p.run(50_000); got < 0.8*0.2 {
			t.Errorf("%s: throughput is %.3f, want nearly 0.2", policy, got)
		}
	}
}

func TestIdlePairStaysTogetherOnKeepAlives(t *testing.T) {
	for _, interval := range []int{12, 500} {
		p := newPair(t, Config{KeepAlive: interval}, ensemble(1, 5), 1)
		p.idle = true
		p.run(100 * interval)
		if p.sent < 70 || p.sent > 100 || p.acked != p.sent || !p.tx.Synchronised() {
			t.Errorf("every %d slots: %d frames were sent and %d arrived, want nearly 100 of each", interval, p.sent, p.acked)
		}
	}
}

func TestBothEndsSayWhenTheyAreLost(t *testing.T) {
	p := newPair(t, Config{}, repeat(alwaysFree, 5), 1)
	for _, loss := range []float64{0, 1, 0} {
		p.dataLoss = loss
		p.run(50)
		if want := loss == 0; p.tx.Synchronised() != want || p.rx.Synchronised() != want {
			t.Errorf("with loss %g the transmitter says %v and the receiver %v", loss, p.tx.Synchronised(), p.rx.Synchronised())
		}
	}
}
