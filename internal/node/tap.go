package node

import (
	"context"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Tap is shown every sample that passes through one of a node's radios, on the node's goroutine. It
// must not block, nor keep the samples.
type Tap interface {
	Received(center radio.Hz, span radio.Span, samples radio.Samples)
	Transmitted(burst radio.Burst, span radio.Span)
}

// tapped returns a radio that does all that r does, in sight of the taps.
func tapped(r radio.Receiver, taps []Tap) radio.Receiver {
	if len(taps) == 0 {
		return r
	}
	rx := tappedReceiver{Receiver: r, taps: taps}
	if tx, ok := r.(radio.Transceiver); ok {
		return tappedTransceiver{tappedReceiver: rx, tx: tx}
	}
	return rx
}

type tappedReceiver struct {
	radio.Receiver
	taps []Tap
}

func (t tappedReceiver) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	capture, err := t.Receiver.Receive(ctx, center, from, dst)
	if err == nil {
		for _, tap := range t.taps {
			tap.Received(center, capture.Span, dst)
		}
	}
	return capture, err
}

type tappedTransceiver struct {
	tappedReceiver
	tx radio.Transceiver
}

func (t tappedTransceiver) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	span, err := t.tx.Transmit(ctx, burst)
	if span.Length() > 0 {
		for _, tap := range t.taps {
			tap.Transmitted(burst, span)
		}
	}
	return span, err
}
