package config

import (
	"math/rand/v2"
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// RunSeed returns the seed of a run, counted from 0. The runs of one seed share nothing with those
// of the next.
func (s *Scenario) RunSeed(run int) uint64 { return scramble(scramble(s.Seed) + uint64(run)) }

// scramble is one step of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Traffic returns each channel's primary in a run, with its ranges drawn. That depends on the seed,
// the run and the channel's index, and never on the policy or the level.
//
// A model is a traffic.Slotted with the given slot, a Renewal, a Trace, or a Constant for an idle
// channel. With RedrawAt, one that has a range is a Change from one draw to another.
func (s *Scenario) Traffic(run int, slot time.Duration) []traffic.Model {
	models := make([]traffic.Model, len(s.Channels))
	for i, channel := range s.Channels {
		if channel.Primary == nil {
			models[i] = traffic.Constant{}
			continue
		}
		statistics := channel.Primary.statistics
		rng := rand.New(rand.NewPCG(scramble(s.RunSeed(run)), scramble(uint64(i))))
		models[i] = statistics.draw(rng, s.primarySlot(slot))
		if at := s.RedrawAt.Time(slot); at > 0 && statistics.hasRange() {
			models[i] = traffic.Change{Before: models[i], After: statistics.draw(rng, s.primarySlot(slot)), At: at}
		}
	}
	return models
}

// Traffic returns what an informed node is told of each channel, as [Scenario.Traffic] does. A
// channel of which it is told nothing has nil.
func (n *Node) Traffic(slot time.Duration) []traffic.Model {
	models := make([]traffic.Model, len(n.Channels))
	noRanges := rand.New(rand.NewPCG(0, 0))
	for i, channel := range n.Channels {
		if channel.Primary != nil {
			models[i] = channel.Primary.statistics.draw(noRanges, n.primarySlot(slot))
		}
	}
	return models
}

// primarySlot lets un-slotted callers pass no slot, and get mac.slot for any chain.
func (c *Common) primarySlot(slot time.Duration) time.Duration {
	if slot == 0 {
		return c.MAC.Slot
	}
	return slot
}

// statistics is a primary's traffic as a file gives it, before any range is drawn.
type statistics interface {
	draw(rng *rand.Rand, slot time.Duration) traffic.Model
	hasRange() bool
}

// valueRange is a uniform range, or one value if its ends are the same.
type valueRange[T ~float64 | ~int64] struct{ low, high T }

func (r valueRange[T]) wide() bool { return r.low < r.high }

// draw takes one number from rng even for a single value, so that fixing one key does not move the
// draws of the others.
func (r valueRange[T]) draw(rng *rand.Rand) T {
	// The inner conversion forbids a fused multiply-add, which would differ between processors.
	return r.low + T(float64(rng.Float64()*float64(r.high-r.low)))
}

type chain struct {
	p01, p11 valueRange[float64]
	// memoryless makes p11 the value drawn for p01.
	memoryless bool
}

func (c chain) hasRange() bool { return c.p01.wide() || c.p11.wide() }

func (c chain) draw(rng *rand.Rand, slot time.Duration) traffic.Model {
	drawn := traffic.Chain{P01: c.p01.draw(rng), P11: c.p11.draw(rng)}
	if c.memoryless {
		drawn.P11 = drawn.P01
	}
	return traffic.Slotted{Chain: drawn, Slot: slot}
}

type renewal struct {
	law                string
	shape              *float64
	meanFree, meanBusy valueRange[time.Duration]
}

func (r renewal) hasRange() bool { return r.meanFree.wide() || r.meanBusy.wide() }

func (r renewal) draw(rng *rand.Rand, _ time.Duration) traffic.Model {
	// The law, its shape and the ends of the ranges were checked when they were read.
	free, _ := r.lawWithMean(r.meanFree.draw(rng))
	busy, _ := r.lawWithMean(r.meanBusy.draw(rng))
	return traffic.Renewal{Free: free, Busy: busy}
}

func (r renewal) lawWithMean(mean time.Duration) (traffic.Law, error) {
	law, err := traffic.NewLaw(r.law, mean)
	if err != nil || r.shape == nil {
		return law, err
	}
	return law.WithShape(*r.shape)
}

type replay struct {
	table     *table
	path      string
	busyAbove radio.DB
	step      time.Duration
	busy      []bool
}

func (*replay) hasRange() bool { return false }

func (r *replay) draw(*rand.Rand, time.Duration) traffic.Model {
	return traffic.Trace{Busy: r.busy, Step: r.step}
}
