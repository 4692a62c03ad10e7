// Package report is what a running node says of itself: as JSON, as text and as Prometheus metrics.
// The names in the JSON and the metrics are promises, which docs/operation.md lists.
package report

import (
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/radio"
)

// Report is a node at one moment. Counts run from its start, and times are in seconds.
type Report struct {
	Version  string          `json:"version"`
	Name     string          `json:"name"`
	Role     config.Role     `json:"role"`
	Protocol config.Protocol `json:"protocol"`
	Policy   string          `json:"policy,omitempty"`
	Learning config.Learning `json:"learning"`
	Phase    node.Phase      `json:"phase"`
	Uptime   float64         `json:"uptime_s"`
	// Problem says why the node is not healthy.
	Healthy bool   `json:"healthy"`
	Problem string `json:"problem,omitempty"`
	// Ready means healthy, and linked or monitoring.
	Ready bool `json:"ready"`

	// Verdict is the worst of the channels'.
	Verdict    Verdict    `json:"verdict"`
	Protection Protection `json:"protection"`

	// Throughput is UsedSlots per slot, or UsedTime per second. Each is zero under the other kind of protocol.
	Throughput float64 `json:"throughput"`
	UsedSlots  float64 `json:"used_slots"`
	UsedTime   float64 `json:"used_s"`
	Slot       float64 `json:"slot_s,omitempty"`
	Slots      int64   `json:"slots"`

	Bursts        uint64 `json:"bursts"`
	LateBursts    uint64 `json:"late_bursts"`
	RefusedBursts uint64 `json:"refused_bursts"`
	MissedSlots   uint64 `json:"missed_slots"`

	Radio Radio `json:"radio"`
	// Link is absent for a monitor.
	Link *Link `json:"link,omitempty"`
	// Record is absent unless the node keeps one.
	Record   *Record   `json:"record,omitempty"`
	Channels []Channel `json:"channels"`
}

// Protection is what the node was asked to do for the primaries, beside any limit.
type Protection struct {
	FalseAlarm      float64 `json:"p_fa"`
	MissedDetection float64 `json:"p_md"`
	// SNR is that of the weakest primary to protect.
	SNR radio.DB `json:"snr_db"`
	// Guard is set if the protocol is un-slotted and the guard is on.
	Guard bool `json:"guard"`
}

// Radio is the health of a node's radios.
type Radio struct {
	Driver          string   `json:"driver"`
	Serial          string   `json:"serial,omitempty"`
	SampleRate      radio.Hz `json:"sample_rate_hz"`
	Up              bool     `json:"up"`
	Losses          uint64   `json:"losses"`
	DroppedCaptures uint64   `json:"dropped_captures"`
}

// Link is the traffic between the pair.
type Link struct {
	Up bool `json:"up"`
	// Advice is set once the peer has been sought for a while. See [Advise].
	Advice string `json:"advice,omitempty"`
	// Sessions is one once the peer is met, and one more for each of its restarts.
	Sessions            uint64 `json:"sessions"`
	SentFrames          uint64 `json:"sent_frames"`
	ReceivedFrames      uint64 `json:"received_frames"`
	SentBytes           uint64 `json:"sent_bytes"`
	ResentBytes         uint64 `json:"resent_bytes"`
	DeliveredBytes      uint64 `json:"delivered_bytes"`
	DeliveredPackets    uint64 `json:"delivered_packets"`
	AcknowledgedPackets uint64 `json:"acknowledged_packets"`
	QueuedBytes         int    `json:"queued_bytes"`
	// DroppedPackets and RejectedFrames are by reason.
	DroppedPackets map[string]uint64 `json:"dropped_packets"`
	RejectedFrames map[string]uint64 `json:"rejected_frames"`
	// GeneratedPackets counts, by result, the generated payloads that were checked here.
	GeneratedPackets map[string]uint64 `json:"generated_packets,omitempty"`
}

// Record is the state of the experiment record.
type Record struct {
	// Active is false once the record has stopped, at its cap or on a full disk.
	Active bool  `json:"active"`
	Bytes  int64 `json:"bytes"`
	// Lost counts the entries left out because the disk was too slow.
	Lost uint64 `json:"lost_entries"`
}

// Channel is what a node knows of one channel. Parts that it does not know are absent.
type Channel struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
	// Airtime is this node's own.
	Airtime float64 `json:"airtime_s"`
	Verdict Verdict `json:"verdict"`

	Sensing   *Sensing     `json:"sensing,omitempty"`
	Slotted   *Slotted     `json:"slotted,omitempty"`
	Unslotted *Unslotted   `json:"unslotted,omitempty"`
	Link      *ChannelLink `json:"link,omitempty"`
	Truth     *Truth       `json:"truth,omitempty"`
}

// Sensing is the latest judgement of a channel, and the counts of all of them by state.
type Sensing struct {
	State     string            `json:"state"`
	Power     radio.DB          `json:"power_dbfs"`
	Threshold radio.DB          `json:"threshold_dbfs"`
	Protected radio.DB          `json:"protected_snr_db"`
	Counts    map[string]uint64 `json:"counts"`
	// OutOfReach is set if the channel was last judged free with Protected above the SNR asked for.
	OutOfReach bool `json:"out_of_reach"`
	// Belief is the chance that the channel is free now. A receiver has none.
	Belief *float64 `json:"belief,omitempty"`
}

// Slotted is a channel's chain, as learned or told.
type Slotted struct {
	P01 float64 `json:"p01"`
	P11 float64 `json:"p11"`
}

// Unslotted is a channel's traffic, the periods in use, and the guard's measure.
type Unslotted struct {
	MeanFree   float64 `json:"mean_free_s"`
	MeanBusy   float64 `json:"mean_busy_s"`
	FreePeriod float64 `json:"free_period_s"`
	BusyPeriod float64 `json:"busy_period_s"`
	// Overlap is the share that Limit bounds, and lies between Low and High with 95% confidence.
	Overlap     float64 `json:"overlap"`
	OverlapLow  float64 `json:"overlap_low"`
	OverlapHigh float64 `json:"overlap_high"`
	Limit       float64 `json:"overlap_limit"`
}

// ChannelLink is the link on a channel on which the peer has been heard.
type ChannelLink struct {
	Rate string `json:"rate"`
	// ByteRate is what that carries on this channel, while the node is sending.
	ByteRate float64  `json:"rate_bytes_per_s"`
	SNR      radio.DB `json:"snr_db"`
}

// Truth is the ground truth, which only a simulated air in the same process can give.
type Truth struct {
	Busy         float64 `json:"busy"`
	Interference float64 `json:"interference"`
	// Collision is the share of the pair's airtime that overlapped the primary.
	Collision float64 `json:"collision"`
}
