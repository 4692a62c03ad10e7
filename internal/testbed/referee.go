package testbed

import (
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Verdict compares what the nodes did with the ground truth.
type Verdict struct {
	// Sensings counts the judgements of channels that were really free, or busy, throughout.
	world.Sensings
	// Unexplained is overlap with a primary that did not follow a missed detection. With slotted
	// primaries there should be none.
	Unexplained time.Duration
	// Uncleared is airtime, of either end, outside the time for which a sensing had cleared the
	// channel. There should never be any.
	Uncleared time.Duration
}

// referee watches the nodes that sense, and the air.
type referee struct {
	air *hwsim.Air
	// onAir holds the air's index of each of the nodes' channels, or -1 if the air has no such one.
	onAir []int

	mu       sync.Mutex
	verdict  Verdict
	channels []clearance // by the air's index
}

// clearance is what the latest sensing of a channel allows.
type clearance struct {
	sensedFree, missed bool
	until              time.Duration
}

func newReferee(air, nodes []radio.Band) *referee {
	r := &referee{channels: make([]clearance, len(air))}
	for _, band := range nodes {
		r.onAir = append(r.onAir, slices.IndexFunc(air, band.Overlaps))
	}
	return r
}

func (r *referee) snapshot() Verdict {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.verdict
}

func (r *referee) watch(use hwsim.Airtime) {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := r.channels[use.Channel]
	r.verdict.Uncleared += max(use.End-max(use.Start, c.until), 0)
	if !c.missed {
		r.verdict.Unexplained += use.Overlap
	}
}

// witness reports one node to the referee, in true time.
type witness struct {
	node.Unobserved
	*referee
	radio *hwsim.Radio
}

func (r *referee) observer(of *hwsim.Radio) node.Observer { return witness{referee: r, radio: of} }

func (w witness) Sensed(s node.Sensing) {
	channel := w.onAir[s.Channel]
	if channel < 0 {
		return
	}
	span := radio.Span{Start: w.radio.TrueTime(s.Start), End: w.radio.TrueTime(s.End)}
	busy := w.air.BusyTime(channel, span)

	w.mu.Lock()
	defer w.mu.Unlock()
	free := s.State == mac.Free
	w.channels[channel] = clearance{sensedFree: free, missed: free && busy > 0}
	if busy == 0 || busy == span.Length() {
		w.verdict.Count(busy > 0, s.State)
	}
}

func (w witness) Decided(d node.Decision) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, i := range d.Channels {
		if channel := w.onAir[i]; channel >= 0 && d.Action == node.ActionSend && w.channels[channel].sensedFree {
			w.channels[channel].until = w.radio.TrueTime(d.End)
		}
	}
}
