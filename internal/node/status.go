package node

import (
	"log/slog"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

// Phase is where a node stands.
type Phase string

// The phases.
const (
	PhaseWarming    Phase = "warming"    // measuring the noise floor
	PhaseSearching  Phase = "searching"  // no word from the peer lately
	PhaseLinked     Phase = "linked"     // in touch with the peer
	PhaseMonitoring Phase = "monitoring" // a monitor at work
	PhaseRadioLost  Phase = "radio-lost" // waiting for the radio to come back
)

// Status is a snapshot of a node. Its counts run from the node's start.
type Status struct {
	Name  string
	Role  config.Role
	Phase Phase
	// Uptime is by the radio's clock.
	Uptime time.Duration
	// RadioError says why the radio is lost, while it is.
	RadioError string
	Counts
	// Link is zero for a monitor.
	Link     link.Stats
	Channels []ChannelStatus

	// Slot is the length of a slot, and Slots how many have passed, if the protocol is slotted.
	Slot  time.Duration
	Slots int64
	// Used is what the throughput is the mean of. Slotted: the slots in which a frame got through,
	// each weighted by its bandwidth relative to the widest. Un-slotted: seconds of sending, summed
	// over the channels, less the share thought to have met a primary; at the receiver, the seconds
	// in which it heard or answered. A monitor counts what it would have used.
	Used float64

	Learned Learned
}

// Counts are the things that went wrong, and the bursts that went right.
type Counts struct {
	Bursts uint64
	// LateBursts were dropped because they could not end in the time that was cleared.
	LateBursts uint64
	// RefusedBursts were forbidden by a safety rule.
	RefusedBursts uint64
	// MissedSlots passed while the host or the radio was away.
	MissedSlots uint64
	// DroppedCaptures had samples missing.
	DroppedCaptures uint64
	RadioLosses     uint64
}

// ChannelStatus is what a node knows of one channel.
type ChannelStatus struct {
	Band radio.Band
	// State, Power and Threshold are from the latest sensing.
	State            mac.State
	Power, Threshold radio.DB
	// Protected is the lowest SNR at which that sensing kept both error rates.
	Protected radio.DB
	// OutOfReach is set if that was above the configured SNR when the channel was last judged free.
	OutOfReach bool
	// Sensings counts the judgements of each state.
	Sensings [mac.Free + 1]uint64
	// Airtime is how long this node has sent here.
	Airtime time.Duration
	// Belief is the chance that the channel is free now, at the end that senses.
	Belief float64
	// Unslotted has the traffic, the periods, the limit and the guard's estimate. It is set at the
	// end that senses, if the protocol is un-slotted.
	Unslotted *unslotted.ChannelStatus
}

// Learned is what the end that senses has learned of the primaries. One of its fields is set, with
// an entry for each channel.
type Learned struct {
	Slotted   []slotted.Estimate
	Unslotted []unslotted.Learned
}

// Throughput returns Used per slot or, for the un-slotted protocols, per second. A node cannot tell
// when a primary was there, so this is not the ground truth that a simulation scores.
func (s *Status) Throughput() float64 {
	if s.Slot > 0 {
		return s.Used / float64(max(s.Slots, 1))
	}
	return s.Used / max(s.Uptime, 1).Seconds()
}

// linkTimeout is the least silence after which the peer counts as lost.
const linkTimeout = 3 * time.Second

func (s *station) report() *Status {
	status := &Status{
		Name: s.Name, Role: s.Role, Phase: s.phase(), Uptime: s.now() - s.started,
		Counts: s.counts, Channels: slices.Clone(s.channels),
	}
	if s.lost != nil {
		status.RadioError = s.lost.Error()
	}
	if s.Link != nil {
		status.Link = s.Link.Stats()
	}
	return status
}

func (s *station) phase() Phase {
	switch {
	case s.lost != nil:
		return PhaseRadioLost
	case !s.warm && s.Role != config.Receiver:
		return PhaseWarming
	case s.Role == config.Monitor:
		return PhaseMonitoring
	case s.met && s.now()-s.lastHeard < max(s.patience, linkTimeout):
		return PhaseLinked
	}
	return PhaseSearching
}

func (s *station) logPhase(status *Status) {
	if status.Phase == PhaseRadioLost {
		s.Log.Error("radio lost; nothing is sent until it returns", slog.String("error", status.RadioError))
		return
	}
	s.Log.Info("phase changed", slog.String("phase", string(status.Phase)), slog.Duration("uptime", status.Uptime.Round(time.Millisecond)))
}
