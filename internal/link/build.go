package link

import (
	"fmt"
	"math"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
)

// Kind says what a turn is for.
type Kind uint8

// The kinds of turn. Only Data and Ack carry traffic.
const (
	Data      Kind = iota // the transmitter's turn
	Ack                   // the receiver's answer to Data
	RTS                   // the transmitter asks whether the receiver is on a channel
	CTS                   // the receiver's answer to RTS
	Challenge             // the answer to a turn that was not fresh; it takes no Control
)

// String returns "data", "ack", "rts", "cts" or "challenge".
func (k Kind) String() string {
	if k > Challenge {
		return fmt.Sprintf("Kind(%d)", uint8(k))
	}
	return [...]string{"data", "ack", "rts", "cts", "challenge"}[k]
}

// IsAnswer reports whether turns of this kind are the receiver's.
func (k Kind) IsAnswer() bool { return k != Data && k != RTS }

// Limits of the air format.
const (
	maxControl = math.MaxUint8
	maxAirtime = 16 * time.Second
)

// Turn describes one node's turn to send.
type Turn struct {
	Kind Kind
	// Channels are distinct indices into Config.Channels. All are sent on at once.
	Channels []int
	// Airtime is the most that the turn may last.
	Airtime time.Duration
	// Control holds up to maxControl bytes for the peer's node and MAC. Every frame carries them.
	Control []byte
}

// Outgoing is one frame. Those of a channel are sent back to back in order, from the turn's start.
type Outgoing struct {
	Channel int
	Rate    phy.Rate
	Bytes   []byte
}

// undo holds what Cancel puts back.
type undo struct {
	exchange  exchange
	sent      totals
	conversed bool   // the turn drew on the streams
	next      uint64 // the first byte that had never been sent
}

// Build returns the frames of a turn. With enough waiting they fill its Airtime on every channel,
// to within a symbol. With nothing waiting, or no peer to hear it, there is one short frame on each.
// It fails, having changed nothing, if the Airtime is below MinAirtime or the Control too long.
func (e *Endpoint) Build(now time.Duration, turn Turn) ([]Outgoing, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if turn.Kind == Challenge {
		turn.Control = nil
	}
	if err := e.check(turn); err != nil {
		return nil, err
	}
	turn.Airtime = min(turn.Airtime, maxAirtime)
	e.stats.Dropped.TooOld += e.queue.expire(now)
	e.undo = &undo{exchange: e.exchange, sent: e.sent}

	b := builder{Endpoint: e, turn: turn, header: header{kind: turn.Kind, long: true, clear: e.config.AuthenticateOnly, session: e.session.id}}
	switch {
	case turn.Kind == Challenge:
		// A recording can provoke this turn, so it leaves the conversation with the peer alone.
		b.header.echo = e.strangers.latest
		b.greet()
	case e.peer == nil:
		b.greet()
	default:
		b.converse()
	}
	return b.seal(), nil
}

func (e *Endpoint) check(turn Turn) error {
	if len(turn.Control) > maxControl {
		return fmt.Errorf("link: %d bytes of control, and a frame holds %d", len(turn.Control), maxControl)
	}
	for _, i := range turn.Channels {
		if least := MinAirtime(e.channels[i].width, len(turn.Control)); turn.Airtime < least {
			return fmt.Errorf("link: a turn on %v needs at least %v, not %v", e.config.Channels[i], least, turn.Airtime)
		}
	}
	return nil
}

// Cancel says that the turn just built was not sent. Its traffic goes first in the next turn, and
// its frames must be thrown away. Once a fresh frame has been opened, Cancel does nothing.
func (e *Endpoint) Cancel() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.undo == nil {
		return
	}
	if e.undo.conversed {
		e.peer.out.takeBack(e.undo.next)
		for i := range e.channels {
			e.channels[i].lastTurn = e.channels[i].lastTurn[:0]
		}
	}
	e.exchange, e.sent, e.undo = e.undo.exchange, e.undo.sent, nil
}
