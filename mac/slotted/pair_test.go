package slotted

import (
	"math/rand/v2"
	"testing"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// pair is a transmitter, a receiver and the air between them.
type pair struct {
	tb     testing.TB
	config Config
	tx     *Transmitter
	rx     *Receiver

	chains  []traffic.Chain
	free    []bool
	primary *rand.Rand // kept apart from luck, so that policies meet the same primaries
	luck    *rand.Rand

	dataLoss, ackLoss float64
	deaf, mute        map[int]bool // channels on which frames, or ACKs, never arrive
	idle              bool         // the transmitter has only keep-alives to send
	// outOfPhase says that the ends' slots are not aligned. A frame is then heard only by a
	// receiver that listens without a break, on one channel for two slots running.
	outOfPhase bool
	// strangers says that an end has restarted. As in the link layer, the receiver then takes no
	// frame until one of its challenges has been heard.
	strangers bool

	sent, heard, acked int
	states             []mac.State
	header             []byte
}

// ensemble draws the paper's chains.
func ensemble(seed uint64, n int) []traffic.Chain {
	rng := rand.New(rand.NewPCG(seed, 1))
	chains := make([]traffic.Chain, n)
	for i := range chains {
		chains[i] = traffic.Chain{P01: 0.1 + 0.8*rng.Float64(), P11: 0.1 + 0.8*rng.Float64()}
	}
	return chains
}

func repeat[T any](value T, n int) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = value
	}
	return values
}

// newPair returns ends that have been introduced. Bandwidths default to equal.
func newPair(tb testing.TB, config Config, chains []traffic.Chain, seed uint64) *pair {
	tb.Helper()
	if config.Bandwidths == nil {
		config.Bandwidths = repeat(1.0, len(chains))
	}
	config.Chains, config.Seed = chains, seed
	p := &pair{
		tb: tb, config: config, chains: chains, free: make([]bool, len(chains)),
		primary: rand.New(rand.NewPCG(seed, 2)), luck: rand.New(rand.NewPCG(seed, 3)),
	}
	for i, chain := range chains {
		p.free[i] = p.primary.Float64() < chain.Stationary()
	}
	p.restartTransmitter()
	p.restartReceiver()
	p.outOfPhase, p.strangers = false, false
	must(tb, p.tx.Introduce(p.rx))
	return p
}

func must(tb testing.TB, err error) {
	if err != nil {
		tb.Helper()
		tb.Fatal(err)
	}
}

func (p *pair) restartTransmitter() {
	var err error
	p.config.Seed++
	p.tx, err = NewTransmitter(p.config)
	must(p.tb, err)
	p.outOfPhase, p.strangers = true, true
}

func (p *pair) restartReceiver() {
	var err error
	p.rx, err = NewReceiver(len(p.chains))
	must(p.tb, err)
	p.outOfPhase, p.strangers = true, true
}

func (p *pair) happens(chance float64) bool { return chance > 0 && p.luck.Float64() < chance }

func (p *pair) sense(channel int) mac.State {
	if p.free[channel] && !p.happens(p.config.Errors.FalseAlarm) ||
		!p.free[channel] && p.happens(p.config.Errors.MissedDetection) {
		return mac.Free
	}
	return mac.Busy
}

func (p *pair) listensOn(channel int) bool {
	if p.rx.Channel() != channel {
		return false
	}
	next := *p.rx
	next.Missed()
	return !p.outOfPhase || !p.rx.Synchronised() && next.Channel() == channel
}

// step runs one slot.
func (p *pair) step() (Decision, Outcome) {
	decision := p.tx.Decide()
	p.states = p.states[:0]
	for _, channel := range decision.Sense {
		p.states = append(p.states, p.sense(channel))
	}
	outcome, heard := NothingSent, false
	if on := decision.Access; p.tx.Sensed(p.states) && (!p.idle || p.tx.KeepAliveDue()) {
		p.header = p.tx.AppendHeader(p.header[:0])
		p.sent++
		outcome = NotAcked
		heard = p.free[on] && p.listensOn(on) && !p.deaf[on] && !p.happens(p.dataLoss)
		switch answered := heard && !p.mute[on] && !p.happens(p.ackLoss); {
		case p.strangers:
			heard = false
			if answered {
				p.strangers, outcome = false, Challenged
			}
		case answered:
			p.acked++
			outcome = Acked
		}
	}
	if heard {
		must(p.tb, p.rx.Heard(p.header))
		p.heard++
		p.outOfPhase = false
	} else {
		p.rx.Missed()
	}
	p.tx.Finish(outcome)
	p.movePrimaries()
	return decision, outcome
}

func (p *pair) movePrimaries() {
	for i, chain := range p.chains {
		next := chain.P01
		if p.free[i] {
			next = chain.P11
		}
		p.free[i] = p.primary.Float64() < next
	}
}

// run returns the share of so many slots in which the receiver got a frame.
func (p *pair) run(slots int) float64 {
	before := p.heard
	for range slots {
		p.step()
	}
	return float64(p.heard-before) / float64(slots)
}

// slotsToDeliver returns how long it takes, up to limit, until the receiver takes a frame.
func (p *pair) slotsToDeliver(limit int) int {
	before := p.heard
	for slot := 1; slot <= limit; slot++ {
		if p.step(); p.heard > before {
			return slot
		}
	}
	return limit + 1
}
