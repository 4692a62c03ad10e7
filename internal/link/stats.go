package link

import (
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

// Stats is a snapshot of an endpoint. Its counts run from the endpoint's start.
type Stats struct {
	// Peers counts the peers that have proved fresh: one, and one more for each of its restarts.
	Peers uint64
	// LastHeard is when a fresh frame was last opened, if FramesReceived is not zero.
	LastHeard time.Duration

	// FramesSent leaves out cancelled turns, and FramesReceived counts fresh frames only.
	FramesSent, FramesReceived uint64
	// BytesSent counts the traffic in frames, with two bytes of length for each packet.
	// BytesResent is the part of it that had been sent before.
	BytesSent, BytesResent uint64
	// PacketsAcknowledged counts our packets that the peer is known to have delivered.
	PacketsAcknowledged uint64
	// PacketsDelivered and BytesDelivered count the peer's packets that we delivered.
	PacketsDelivered, BytesDelivered uint64
	// QueuedBytes have not begun to be sent. UnacknowledgedBytes have.
	QueuedBytes, UnacknowledgedBytes int

	Dropped  Drops
	Rejected Rejections
	Channels []ChannelStats
}

// Drops counts the packets that we gave up on, by reason.
type Drops struct {
	TooBig    uint64 // longer than maxPacket
	QueueFull uint64 // no room under Config.QueueBytes
	TooOld    uint64 // waited longer than Config.QueueDelay
	// PeerRestarted packets were under way when the peer restarted. It may have delivered them,
	// so to send them again could duplicate them.
	PeerRestarted uint64
}

// Rejections counts the frames that were heard and not used, by reason.
type Rejections struct {
	Damaged  uint64 // the modem could not decode it
	Foreign  uint64 // of another pair, key, channel list or format, or altered
	Replayed uint64 // no newer than one already heard or sent here
	Mismatch uint64 // authentic but unusable
	Unproven uint64 // authentic, but not proved fresh
}

// ChannelStats describes the link on one channel.
type ChannelStats struct {
	// Rate is the one at which we now send traffic.
	Rate phy.Rate
	// SNR is that at which we last heard the peer, if Heard is set.
	SNR   radio.DB
	Heard bool
}

// Stats returns a snapshot.
func (e *Endpoint) Stats() Stats {
	e.mu.Lock()
	defer e.mu.Unlock()
	stats := e.stats
	stats.FramesSent, stats.BytesSent, stats.BytesResent = e.sent.frames, e.sent.bytes, e.sent.resent
	stats.QueuedBytes = e.queue.bytes
	if e.peer != nil {
		stats.UnacknowledgedBytes = e.peer.out.pending()
	}
	stats.Channels = make([]ChannelStats, len(e.channels))
	for i := range e.channels {
		c := &e.channels[i]
		stats.Channels[i].Rate = c.trafficRate()
		if c.measured != unknownSNR {
			stats.Channels[i].SNR, stats.Channels[i].Heard = c.measured.decibels(), true
		}
	}
	return stats
}
