package report

import (
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/version"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Of reports what a node knows. The caller adds what only the daemon does.
func Of(status *node.Status, settings *config.Common, info radio.Info, stalled bool) *Report {
	r := &Report{
		Version: version.String(), Name: status.Name, Role: status.Role,
		Protocol: settings.MAC.Protocol, Policy: settings.MAC.Policy, Learning: settings.MAC.Learning,
		Protection: Protection{
			FalseAlarm: settings.Sensing.FalseAlarm, MissedDetection: settings.Sensing.MissedDetection, SNR: settings.Sensing.SNR,
			Guard: settings.MAC.Guard && settings.MAC.Protocol != config.Slotted,
		},
		Phase: status.Phase, Uptime: status.Uptime.Seconds(), Problem: status.RadioError,
		Throughput: status.Throughput(), Slot: status.Slot.Seconds(), Slots: status.Slots,
		Bursts: status.Bursts, LateBursts: status.LateBursts, RefusedBursts: status.RefusedBursts, MissedSlots: status.MissedSlots,
		Radio: Radio{
			Driver: info.Driver, Serial: info.Serial, SampleRate: info.SampleRate,
			Up: status.Phase != node.PhaseRadioLost, Losses: status.RadioLosses, DroppedCaptures: status.DroppedCaptures,
		},
	}
	if r.Protocol == config.Slotted {
		r.UsedSlots = status.Used
	} else {
		r.UsedTime = status.Used
	}
	if stalled && r.Problem == "" {
		r.Problem = "the node has stopped taking steps"
	}
	r.Healthy = r.Problem == ""
	r.Ready = r.Healthy && (r.Phase == node.PhaseLinked || r.Phase == node.PhaseMonitoring)
	if status.Role != config.Monitor {
		r.Link = linkOf(status)
	}
	for i := range status.Channels {
		r.Channels = append(r.Channels, channelOf(status, i))
		r.judge(&r.Channels[i])
	}
	return r
}

func linkOf(status *node.Status) *Link {
	s := status.Link
	return &Link{
		Up: status.Phase == node.PhaseLinked, Sessions: s.Peers,
		SentFrames: s.FramesSent, ReceivedFrames: s.FramesReceived, SentBytes: s.BytesSent, ResentBytes: s.BytesResent,
		DeliveredBytes: s.BytesDelivered, DeliveredPackets: s.PacketsDelivered, AcknowledgedPackets: s.PacketsAcknowledged,
		QueuedBytes: s.QueuedBytes,
		DroppedPackets: map[string]uint64{
			"too_big": s.Dropped.TooBig, "queue_full": s.Dropped.QueueFull, "too_old": s.Dropped.TooOld, "peer_restarted": s.Dropped.PeerRestarted,
		},
		RejectedFrames: map[string]uint64{
			"damaged": s.Rejected.Damaged, "foreign": s.Rejected.Foreign, "replayed": s.Rejected.Replayed,
			"mismatch": s.Rejected.Mismatch, "unproven": s.Rejected.Unproven,
		},
	}
}

func channelOf(status *node.Status, i int) Channel {
	s := &status.Channels[i]
	c := Channel{Frequency: s.Band.Center, Bandwidth: s.Band.Width, Airtime: s.Airtime.Seconds()}
	if s.Sensings != [len(s.Sensings)]uint64{} {
		c.Sensing = &Sensing{
			State: s.State.String(), Power: s.Power, Threshold: s.Threshold,
			Protected: s.Protected, OutOfReach: s.OutOfReach, Counts: map[string]uint64{},
		}
		for state, count := range s.Sensings {
			c.Sensing.Counts[mac.State(state).String()] = count
		}
		if status.Role != config.Receiver {
			c.Sensing.Belief = &s.Belief
		}
	}
	if learned := status.Learned.Slotted; learned != nil {
		c.Slotted = &Slotted{P01: learned[i].P01, P11: learned[i].P11}
	}
	if u := s.Unslotted; u != nil {
		c.Unslotted = &Unslotted{
			MeanFree: u.MeanFree.Seconds(), MeanBusy: u.MeanBusy.Seconds(),
			FreePeriod: u.Plan.Free.Seconds(), BusyPeriod: u.Plan.Busy.Seconds(),
			Overlap: u.Overlap.Value, OverlapLow: u.Overlap.Low, OverlapHigh: u.Overlap.High, Limit: u.Limit,
		}
	}
	if links := status.Link.Channels; i < len(links) && links[i].Heard {
		c.Link = &ChannelLink{Rate: links[i].Rate.String(), ByteRate: links[i].Rate.Efficiency() * float64(c.Bandwidth) / 8, SNR: links[i].SNR}
	}
	return c
}
