package testbed

import (
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Verdict compares what the nodes did with the ground truth.
type Verdict struct {
	// FreeSensings and BusySensings count the judgements, other than unknown, of channels that were
	// really free, or busy, throughout. FalseAlarms and MissedDetections are the wrong ones of each.
	FreeSensings, FalseAlarms      int64
	BusySensings, MissedDetections int64
	// Unexplained is overlap with a primary that did not follow a missed detection. With slotted
	// primaries there should be none.
	Unexplained time.Duration
	// Uncleared is airtime, of either end, outside the time for which a sensing had cleared the
	// channel. There should never be any.
	Uncleared time.Duration
}

// Errors returns the measured error rates.
func (v Verdict) Errors() mac.SensingErrors {
	return mac.SensingErrors{
		FalseAlarm:      float64(v.FalseAlarms) / float64(max(v.FreeSensings, 1)),
		MissedDetection: float64(v.MissedDetections) / float64(max(v.BusySensings, 1)),
	}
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
	free, v := s.State == mac.Free, &w.verdict
	w.channels[channel] = clearance{sensedFree: free, missed: free && busy > 0}
	switch {
	case s.State == mac.Unknown:
	case busy == 0:
		v.FreeSensings++
		if !free {
			v.FalseAlarms++
		}
	case busy == span.Length():
		v.BusySensings++
		if free {
			v.MissedDetections++
		}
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
