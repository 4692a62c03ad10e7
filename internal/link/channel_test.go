package link

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

const topRate = phy.Rates - 1

func (p *pair) rate(channel int) phy.Rate { return p.tx.Stats().Channels[channel].Rate }

// goodput runs the exchanges and returns the bits delivered per second and hertz of one channel.
func (p *pair) goodput(exchanges int) float64 {
	start, before := p.now, p.rx.Stats().BytesDelivered
	for range exchanges {
		p.exchange()
		p.rx.got = nil
	}
	return 8 * float64(p.rx.Stats().BytesDelivered-before) / (p.now - start).Seconds() / float64(testWidth)
}

func TestEachChannelFindsItsRateInOneExchange(t *testing.T) {
	snrs := []radio.DB{3, 9, 16, 21.2, 30}
	p := newPair(t, saturated)
	p.channels = []int{0, 1, 2, 3, 4}
	p.air = func(f flight, heard *phy.Reception) {
		heard.SNR, heard.Intact = snrs[f.Channel], snrs[f.Channel] >= f.Rate.SNR()
	}
	p.connect()
	for i, snr := range snrs {
		got := p.rate(i)
		if got.SNR()+trafficMargin > snr && got != lowestRate || got < topRate && (got+1).SNR()+trafficMargin+snrStep < snr {
			t.Errorf("at %v the rate is %v", snr, got)
		}
	}
}

func TestAPrimaryDoesNotDragTheRateDown(t *testing.T) {
	// Each returns what a primary, there from one time of the turn to another, does to a frame.
	for name, primary := range map[string]func(random *rand.Rand) (from, to time.Duration){
		"returns and stays":     func(r *rand.Rand) (time.Duration, time.Duration) { return time.Duration(r.Int64N(2e8)), time.Hour },
		"was missed by sensing": func(*rand.Rand) (time.Duration, time.Duration) { return 0, time.Hour },
		"comes and goes": func(r *rand.Rand) (time.Duration, time.Duration) {
			from := time.Duration(5e6 + r.Int64N(1e8))
			return from, from + 5e7
		},
	} {
		for _, sinr := range []radio.DB{-5, 8} {
			p := newPair(t, saturated).connect()
			random := rand.New(rand.NewPCG(1, 2))
			var from, to time.Duration
			p.air = func(f flight, heard *phy.Reception) {
				start := f.end - phy.Airtime(testWidth, f.Rate, len(f.Bytes))
				if f.kind != Data {
					return
				}
				if start < to && f.end > from {
					heard.Intact, heard.Disturbed = sinr >= f.Rate.SNR(), start < from
				}
				if start >= from && start < to {
					heard.SNR = sinr
				}
			}
			sum, turns := 0.0, 0
			for range 1000 {
				from, to = 0, 0
				if random.IntN(3) == 0 {
					from, to = primary(random)
				} else {
					sum, turns = sum+p.rate(0).Efficiency(), turns+1
				}
				p.exchange()
				p.rx.got = nil
			}
			if share := sum / float64(turns) / topRate.Efficiency(); share < 0.97 {
				t.Errorf("a primary that %s at %v leaves the clear turns %.2f of the top rate", name, sinr, share)
			}
		}
	}
}

func TestTheRateFollowsAFadeAndARecovery(t *testing.T) {
	p := newPair(t, saturated).connect()
	p.run(10)
	p.snr = 7
	p.run(missesBeforeAnchor + 2)
	if got := p.rate(0); got != fastestRate(p.snr-trafficMargin) {
		t.Errorf("after a fade to %v the rate is %v", p.snr, got)
	}
	p.snr = 25
	p.run(1)
	if got := p.rate(0); got != topRate {
		t.Errorf("after the recovery the rate is %v", got)
	}
}

// TestAdaptationNearsTheBestFixedRate covers losses that the SNR does not show.
func TestAdaptationNearsTheBestFixedRate(t *testing.T) {
	for name, c := range map[string]struct {
		loss    [phy.Rates]float64
		airtime time.Duration
		best    phy.Rate
	}{
		"multipath":                 {[phy.Rates]float64{5: 0.6, 6: 1, 7: 1}, 200e6, 4},
		"multipath and short turns": {[phy.Rates]float64{5: 0.6, 6: 1, 7: 1}, 30e6, 4},
		"loss at random":            {[phy.Rates]float64{0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1}, 200e6, topRate},
	} {
		measure := func(fixed *phy.Rate) float64 {
			p := newPair(t, saturated, func(c *Config) { c.Rate = fixed })
			p.airtime = c.airtime
			random := rand.New(rand.NewPCG(3, 4))
			p.connect().air = func(f flight, heard *phy.Reception) {
				heard.Intact = f.kind != Data || random.Float64() >= c.loss[f.Rate]
			}
			return p.goodput(1000)
		}
		adaptive, fixed := measure(nil), measure(&c.best)
		t.Logf("%s: %.2f bit/s/Hz, and %.2f at %v", name, adaptive, fixed, c.best)
		if adaptive < 0.85*fixed {
			t.Errorf("%s: adapting gives under 85%% of the best fixed rate", name)
		}
	}
}
