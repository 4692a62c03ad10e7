package experiment

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// slotsPerBatch is how many slots pass between looks at the context.
const slotsPerBatch = 1024

// runSlottedState runs the slotted pair on channel states. As in the paper, the ends have just met
// when it begins, and a frame fills its slot.
func runSlottedState(ctx context.Context, s *config.Scenario, run int) (Outcome, error) {
	slot, err := stateSlot(s)
	if err != nil {
		return Outcome{}, err
	}
	models := s.Traffic(run, slot)
	p, err := newStatePair(s, run, models, slot)
	if err != nil {
		return Outcome{}, err
	}
	end, err := slottedLength(s, slot)
	if err != nil {
		return Outcome{}, err
	}
	curve := newCurveRecorder(ctx, end, slot)
	for p.now < end {
		if err := p.runUntil(ctx, min(curve.Next(), p.now+slotsPerBatch*slot)); err != nil {
			return Outcome{}, err
		}
		curve.Note(p.now, p.earned*slot.Seconds())
	}
	return Outcome{
		Throughput: p.earned / float64(end/slot), Score: p.score(), Sensing: p.sensing, Curve: curve.Curve(),
		Details: SlottedDetails(s, models, slot, end), Learned: slottedLearned(p.tx.AppendEstimates(nil)),
	}, nil
}

// statePair is a slotted pair, its primaries and its score.
type statePair struct {
	tx        *slotted.Transmitter
	rx        *slotted.Receiver
	informer  macconfig.Informer
	primaries []*traffic.Timeline
	widths    []float64
	errors    mac.SensingErrors
	faults    config.Faults
	luck      world.Luck

	slot, now time.Duration
	earned    float64 // slots heard, weighted by width
	channels  []hwsim.ChannelScore
	sensing   world.Sensings

	states []mac.State
	header []byte
}

func newStatePair(s *config.Scenario, run int, models []traffic.Model, slot time.Duration) (*statePair, error) {
	seed := s.RunSeed(run)
	settings := macconfig.Slotted(&s.Common, models, slot)
	settings.Seed = seed
	tx, err := slotted.NewTransmitter(settings)
	if err != nil {
		return nil, s.Errorf("mac", "%w", err)
	}
	rx, err := slotted.NewReceiver(len(models))
	if err != nil {
		return nil, err
	}
	p := &statePair{
		tx: tx, rx: rx, informer: macconfig.NewInformer(models, slot), widths: settings.Bandwidths, errors: s.Sensing.SensingErrors, faults: s.Faults,
		// Stream 0 is not any primary's.
		luck: world.Luck{Rand: rand.New(rand.NewPCG(seed, 0))}, slot: slot, channels: make([]hwsim.ChannelScore, len(models)),
	}
	for i, model := range models {
		p.primaries = append(p.primaries, traffic.NewTimeline(model, seed, i))
	}
	return p, tx.Introduce(rx)
}

func (p *statePair) runUntil(ctx context.Context, end time.Duration) error {
	for ; p.now < end; p.now += p.slot {
		if err := p.runSlot(); err != nil {
			return err
		}
	}
	for _, primary := range p.primaries {
		primary.Forget(p.now)
	}
	return ctx.Err()
}

func (p *statePair) runSlot() error {
	if err := p.informer.Before(p.now, p.tx); err != nil {
		return err
	}
	decision := p.tx.Decide()
	p.states = p.states[:0]
	for _, channel := range decision.Sense {
		p.states = append(p.states, p.sense(channel))
	}
	if !p.tx.Sensed(p.states) {
		p.rx.Missed()
		p.tx.Finish(slotted.NothingSent)
		return nil
	}

	p.header = p.tx.AppendHeader(p.header[:0])
	channel := decision.Access
	overlap := p.primaries[channel].BusyTime(p.now, p.now+p.slot)
	p.channels[channel].Airtime += p.slot
	p.channels[channel].Overlap += overlap
	if overlap > 0 || p.rx.Channel() != channel || p.luck.Happens(p.faults.DataLoss) {
		p.rx.Missed()
		p.tx.Finish(slotted.NotAcked)
		return nil
	}

	p.earned += p.widths[channel]
	if p.luck.Happens(p.faults.AckLoss) {
		p.tx.Finish(slotted.NotAcked)
	} else {
		p.tx.Finish(slotted.Acked)
	}
	return p.rx.Heard(p.header)
}

func (p *statePair) sense(channel int) mac.State {
	busy := p.primaries[channel].BusyAt(p.now)
	state := p.luck.Sense(busy, p.errors)
	p.sensing.Count(busy, state)
	return state
}

func (p *statePair) score() hwsim.Score {
	for i, primary := range p.primaries {
		p.channels[i].Busy = primary.BusyTotal(p.now)
	}
	return hwsim.Score{Elapsed: p.now, Channels: p.channels}
}
