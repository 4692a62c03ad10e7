package node

import (
	"time"

	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Observer is told what a node does, on the node's goroutine. It must not block, nor keep a slice.
// Times are by the main radio's clock. Embed [Unobserved] to hear of only some things.
type Observer interface {
	Sensed(Sensing)
	Decided(Decision)
	Sent(Burst)
	// Heard is told of each frame that the modem found, whether or not the link accepts it.
	Heard(Frame)
}

// Sensing is one judgement of one channel.
type Sensing struct {
	Channel int
	radio.Span
	State            mac.State
	Power, Threshold radio.DB
}

// Action is what a MAC decided to do.
type Action string

// The actions.
const (
	ActionSend  Action = "send"  // the channels are free, and we use them; a monitor would have
	ActionIdle  Action = "idle"  // they are free, but there is nothing to say
	ActionDefer Action = "defer" // they are not known to be free
)

// Decision is what the end that senses chose to do with some channels for a time.
type Decision struct {
	Action   Action
	Channels []int
	radio.Span
}

// Burst is one turn that we sent.
type Burst struct {
	Kind link.Kind
	radio.Span
	Center   radio.Hz
	Channels []int
	Frames   []link.Outgoing
}

// Frame is one frame that we heard.
type Frame struct {
	Channel int
	radio.Span
	Rate phy.Rate
	SNR  radio.DB
	// Bytes is nil if the frame was damaged.
	Bytes []byte
	// Fresh is set if the link took it for a live frame of our peer.
	Fresh bool
}

// Unobserved is an [Observer] that ignores everything.
type Unobserved struct{}

// Sensed implements [Observer].
func (Unobserved) Sensed(Sensing) {}

// Decided implements [Observer].
func (Unobserved) Decided(Decision) {}

// Sent implements [Observer].
func (Unobserved) Sent(Burst) {}

// Heard implements [Observer].
func (Unobserved) Heard(Frame) {}

// decided tells the observers of a decision that holds from now until the given time.
func (s *station) decided(action Action, channels []int, until time.Duration) {
	for _, o := range s.Observers {
		o.Decided(Decision{Action: action, Channels: channels, Span: radio.Span{Start: s.now(), End: until}})
	}
}
