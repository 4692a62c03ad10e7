// Package unslottedsim runs the un-slotted protocols on channel states, with no samples. It stands
// where the node's radio would, and keeps the score that the protocols never see.
package unslottedsim

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// Config describes one run.
type Config struct {
	MAC       unslotted.Config
	Primaries []traffic.Model
	Seed      uint64
	// Errors are those that sensing really makes.
	Errors mac.SensingErrors
	// DataLoss is the chance of losing an RTS or a data turn, and AckLoss a CTS or an ACK.
	DataLoss, AckLoss float64
	// ShortFrame is how long an RTS, a CTS or an ACK is on the air.
	ShortFrame time.Duration
}

// Pair is a transmitter, its receiver and their primaries.
type Pair struct {
	Transmitter *unslotted.Transmitter
	Sensings    world.Sensings
	// Idle leaves the pair with nothing to send, so that each stretch is a frame and its ACK.
	Idle bool

	config    Config
	receiver  *unslotted.Receiver
	primaries []*traffic.Timeline
	luck      world.Luck
	scores    []hwsim.ChannelScore
	now       time.Duration
	// sensedTo is the end of the latest sensing.
	sensedTo time.Duration
}

// New returns a pair at time zero.
func New(c Config) (*Pair, error) {
	transmitter, err := unslotted.NewTransmitter(c.MAC)
	if err != nil {
		return nil, err
	}
	receiver, err := unslotted.NewReceiver(len(c.Primaries), c.MAC.Timing)
	if err != nil {
		return nil, err
	}
	p := &Pair{
		Transmitter: transmitter, config: c, receiver: receiver,
		luck: world.Luck{Rand: rand.New(rand.NewPCG(c.Seed, 0x7374617465))}, scores: make([]hwsim.ChannelScore, len(c.Primaries)),
	}
	for i, model := range c.Primaries {
		p.primaries = append(p.primaries, traffic.NewTimeline(model, c.Seed, i))
	}
	return p, nil
}

// RunUntil runs on to the given time, or to the end of a sensing or an exchange that spans it.
func (p *Pair) RunUntil(ctx context.Context, end time.Duration) error {
	const stepsBetweenChores = 1024
	for steps := 0; p.now < end; steps++ {
		if steps%stepsBetweenChores == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			for _, primary := range p.primaries {
				primary.Forget(p.now)
			}
		}
		if job := p.Transmitter.Replan(); job != nil {
			job.Run()
			p.Transmitter.Apply(job)
		}
		switch step := p.Transmitter.Next(p.now); step.Action {
		case unslotted.Wait:
			p.now = min(step.Until, end)
		case unslotted.Sense:
			p.sense(step)
		case unslotted.Send:
			p.send(step, end)
		case unslotted.Call:
			if err := p.call(step); err != nil {
				return err
			}
		}
	}
	return nil
}

// Score returns the ground truth so far.
func (p *Pair) Score() hwsim.Score {
	score := hwsim.Score{Elapsed: p.now}
	for i, channel := range p.scores {
		channel.Busy = p.primaries[i].BusyTotal(p.now)
		score.Channels = append(score.Channels, channel)
	}
	return score
}

// detect judges a window by the state at its middle.
func (p *Pair) detect(channel int, end time.Duration) (state mac.State, busy bool) {
	busy = p.primaries[channel].BusyAt(end - p.config.MAC.Timing.Sensing/2)
	return p.luck.Sense(busy, p.config.Errors), busy
}

// delivery draws how late samples arrive, which they do in lumps.
func (p *Pair) delivery() time.Duration {
	if longest := p.config.MAC.Timing.Verdict; longest > 0 {
		return time.Duration(p.luck.Int64N(int64(longest)))
	}
	return 0
}

// listening returns the receiver's channel. Once lost, it passes over those that are busy.
func (p *Pair) listening(at time.Duration) int {
	for range p.primaries {
		if p.receiver.Synchronised(at) || !p.primaries[p.receiver.Next(at).Channel].BusyAt(at) {
			break
		}
		p.receiver.MoveOn(at)
	}
	return p.receiver.Next(at).Channel
}

func (p *Pair) sense(step unslotted.Step) {
	start := step.From
	p.now = start + p.config.MAC.Timing.Sensing
	state, busy := p.detect(step.Channel, p.now)
	p.sensedTo, p.now = p.now, p.now+p.delivery()
	p.Transmitter.Sensed(state, start)
	p.Sensings.Count(busy, state)
}

// send makes one data turn and its ACK.
func (p *Pair) send(step unslotted.Step, runEnd time.Duration) {
	timing, frame := p.config.MAC.Timing, p.config.ShortFrame
	end := min(step.Until, max(runEnd, step.From+timing.ShortestStretch))
	if longest := timing.LongestTurn; longest > 0 {
		end = min(step.Until, step.From+longest+timing.Turnaround+frame)
	}
	p.now = end + p.delivery()
	if p.Idle {
		end = min(end, step.From+timing.ShortestStretch)
	}
	heard := !p.luck.Happens(p.config.DataLoss)
	for _, channel := range step.Channels {
		p.emit(channel, step.From, end-frame-timing.Turnaround)
		if heard {
			p.emit(channel, end-frame, end)
		}
	}
	p.Transmitter.Acknowledged(heard && !p.luck.Happens(p.config.AckLoss))
}

// call makes a handshake. The receiver answers if it is there and it too finds the channel free.
func (p *Pair) call(step unslotted.Step) error {
	timing, frame := p.config.MAC.Timing, p.config.ShortFrame
	listening := p.listening(step.From - 1)
	state, _ := p.detect(step.Channel, p.sensedTo)
	p.emit(step.Channel, step.From, step.From+frame)
	p.now = max(p.now, step.Until-timing.ToSend)
	if listening != step.Channel || state != mac.Free || p.luck.Happens(p.config.DataLoss) {
		return nil
	}
	if err := p.receiver.Called(step.Channel, step.Control, step.Until); err != nil {
		return err
	}
	answer := step.From + frame + timing.Turnaround
	p.emit(step.Channel, answer, min(answer+frame, step.Until))
	if !p.luck.Happens(p.config.AckLoss) {
		p.Transmitter.Answered()
	}
	return nil
}

func (p *Pair) emit(channel int, from, to time.Duration) {
	if to <= from {
		return
	}
	p.scores[channel].Airtime += to - from
	p.scores[channel].Overlap += p.primaries[channel].BusyTime(from, to)
	p.Transmitter.Sent(channel, to-from)
}
