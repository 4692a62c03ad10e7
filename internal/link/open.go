package link

import (
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
)

// The reasons for which Open rejects a frame, as [Rejections] describes them. A rejected frame moves
// neither the streams nor the session.
var (
	errDamaged  = errors.New("frame damaged")
	errForeign  = errors.New("frame is not from the peer")
	errReplayed = errors.New("frame replayed")
	// ErrMismatch is the one that the operator should hear of.
	ErrMismatch = errors.New("the peer does not match this node")
)

// Incoming is what one authentic frame says of its turn.
type Incoming struct {
	Kind Kind
	// Remaining runs from this frame's end to the end of the turn, rounded up to a microsecond.
	Remaining time.Duration
	// Fresh is set if the frame is part of the conversation with a live peer. Otherwise it has
	// delivered nothing.
	Fresh bool
	// Challenged is set if a live peer heard our turn and did not accept it, but will accept the next.
	// With neither set the frame may be a recording: the MAC must act as if it had not been heard,
	// and a receiver may answer with a Challenge turn.
	Challenged bool
	// Control is the turn's Control, if the frame is fresh.
	Control []byte
}

// Open takes a frame heard on a channel, and delivers the packets that it completes. Frames of one
// channel must come in the order heard.
func (e *Endpoint) Open(now time.Duration, channel int, heard phy.Reception) (Incoming, error) {
	incoming, packets, err := e.open(now, channel, heard)
	if e.config.Deliver != nil {
		for _, packet := range packets {
			e.config.Deliver(packet)
		}
	}
	return incoming, err
}

func (e *Endpoint) open(now time.Duration, channel int, heard phy.Reception) (Incoming, [][]byte, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f, err := e.authenticate(channel, heard)
	if err != nil {
		e.stats.Rejected.count(err)
		if !heard.Intact && heard.Disturbed {
			e.channels[channel].disturbed = true
		}
		return Incoming{}, nil, err
	}
	incoming := Incoming{Kind: f.kind, Remaining: f.remaining}
	if !e.admit(f) {
		e.stats.Rejected.Unproven++
		e.strangers.hear(f.session, channel, f.counter)
		return incoming, nil, nil
	}
	e.peer.opened(channel, f.counter)
	e.channels[channel].hear(heard, &f.body)
	if f.kind == Challenge {
		incoming.Challenged = true
		return incoming, nil, nil
	}
	e.undo = nil
	e.exchange.heard, e.exchange.answered = true, !f.long
	e.stats.FramesReceived++
	e.stats.LastHeard = now
	incoming.Fresh, incoming.Control = true, f.control
	return incoming, e.receive(&f.body), nil
}

// authentic is a frame that was sealed with our key and pair name.
type authentic struct {
	header
	body
	sealer sealer
}

func (e *Endpoint) authenticate(channel int, heard phy.Reception) (f authentic, err error) {
	if !heard.Intact {
		return f, errDamaged
	}
	if f.header, err = parseHeader(heard.Payload); err != nil {
		return f, err
	}
	if !f.long {
		if e.peer == nil {
			return f, errForeign
		}
		f.session, f.counter = e.peer.id, expand(f.counter, shortCounterBits, e.peer.highest)
	}
	if e.isPeer(f.session) {
		f.sealer = e.peer.sealer
	} else {
		f.sealer = e.keys.sealerOf(f.session)
	}
	data, ok := f.sealer.open(f.header, route{channel, e.session.id}, heard.Payload)
	switch {
	case !ok:
		return f, errForeign
	case e.isReplay(f.header, channel):
		return f, errReplayed
	case f.clear != e.config.AuthenticateOnly:
		return f, fmt.Errorf("%w: one encrypts and the other only authenticates", ErrMismatch)
	}
	if f.body, ok = parseBody(data); !ok {
		return f, fmt.Errorf("%w: its frames are malformed", ErrMismatch)
	}
	return f, nil
}

func (e *Endpoint) isPeer(id sessionID) bool { return e.peer != nil && e.peer.id == id }

func (e *Endpoint) isReplay(h header, channel int) bool {
	return h.session == e.session.id || e.strangers.isReplay(h.session, channel, h.counter) ||
		e.isPeer(h.session) && e.peer.isReplay(channel, h.counter)
}

// admit reports whether the frame is fresh, and takes on its sender as the peer if that is new.
func (e *Endpoint) admit(f authentic) bool {
	if e.isPeer(f.session) {
		// A long frame may be meant for the session that we had before a restart.
		return !f.long || e.session.sent(f.echo)
	}
	if !e.session.provesFresh(f.echo) {
		return false
	}
	e.retirePeer()
	if e.session.retired[f.session] || len(e.session.retired) >= maxRetired {
		// Starting anew makes the other end forget its streams too.
		e.session = newSession(e.keys, e.config.Random)
		return false
	}
	e.session.floor = e.session.next
	e.peer = &peer{id: f.session, sealer: f.sealer, replayFilter: newReplayFilter(len(e.channels))}
	e.stats.Peers++
	return true
}

func (e *Endpoint) retirePeer() {
	if e.peer == nil {
		return
	}
	e.session.retired[e.peer.id] = true
	e.strangers.filterOf(e.peer.id).floor = e.peer.highest
	e.stats.Dropped.PeerRestarted += uint64(len(e.peer.out.ends))
	e.peer, e.exchange, e.undo = nil, exchange{}, nil
	for i := range e.channels {
		e.channels[i] = channel{width: e.channels[i].width, fixed: e.config.Rate}
	}
}

// receive applies a fresh body to the streams, and returns the packets that it completes.
func (e *Endpoint) receive(b *body) (packets [][]byte) {
	p := e.peer
	p.backlog = b.backlog.bytes()
	e.stats.PacketsAcknowledged += uint64(p.out.acknowledge(b.ack))
	for _, c := range b.chunks {
		p.in.store(c)
	}
	for {
		packet, ok := p.in.nextPacket()
		if !ok {
			return packets
		}
		packets = append(packets, packet)
		e.stats.PacketsDelivered++
		e.stats.BytesDelivered += uint64(len(packet))
	}
}

// CountMismatch counts a frame that Open accepted, but whose control bytes the node cannot use.
func (e *Endpoint) CountMismatch() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.Rejected.Mismatch++
}

func (r *Rejections) count(err error) {
	switch {
	case errors.Is(err, errDamaged):
		r.Damaged++
	case errors.Is(err, errReplayed):
		r.Replayed++
	case errors.Is(err, ErrMismatch):
		r.Mismatch++
	default:
		r.Foreign++
	}
}
