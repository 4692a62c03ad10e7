package hackrf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// cancelledFlushWait bounds the wait for the library to report a flush that was cancelled.
const cancelledFlushWait = 50 * time.Millisecond

// Transmit implements radio.Transceiver. However it returns, the transmitter is off. If the host
// stalls in a long burst, the part that could no longer end in the window is left out.
func (r *Radio) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	defer r.occupy()()
	if err := r.usable(ctx, burst.Center); err != nil {
		return radio.Span{}, err
	}
	if !r.config.Transmit {
		return radio.Span{}, fmt.Errorf("%w: the HackRF was not opened to transmit", radio.ErrRefused)
	}
	length := r.info.SampleRate.Duration(int64(len(burst.Samples)))
	start := max(burst.Window.Start, r.Now()+soonestStart) + latestStart - soonestStart
	if start+length > burst.Window.End {
		return radio.Span{}, fmt.Errorf("%w by %v", radio.ErrLate, start+length-burst.Window.End)
	}
	if length == 0 {
		return radio.Span{Start: start, End: start}, nil
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(r.closed, func() { cancel(radio.ErrClosed) })()
	span, err := r.send(ctx, burst, length)
	if errors.Is(context.Cause(ctx), radio.ErrClosed) {
		return span, radio.ErrClosed
	}
	if r.err == nil && ctx.Err() == nil {
		// Listening starts at once, so that an answer is heard however late Receive is called.
		if lost := r.listen(burst.Center); lost != nil {
			return span, lost
		}
	}
	return span, err
}

func (r *Radio) send(ctx context.Context, burst radio.Burst, length time.Duration) (radio.Span, error) {
	l, d := r.lib, r.device
	if err := r.prepare(burst.Center); err != nil {
		return radio.Span{}, err
	}
	r.feed.load(burst)
	defer r.feed.unload()
	// The transmitter is started early, on silence, so that a slow start does not delay the burst.
	if err := r.Wait(ctx, max(burst.Window.Start, 0)-r.info.Latency.ToTransmit); err != nil {
		return radio.Span{}, err
	}

	if err := r.do(step{"starting to transmit", func() status { return l.startTX(d, l.onWanted, r.handle) }}); err != nil {
		return r.feed.span(r.Now()), err
	}
	reported, err := r.awaitFlush(ctx, length+callLimit)
	stopErr := r.do(step{"stopping the transmitter", func() status { return l.stopTX(d) }})
	span := r.feed.span(r.Now())
	if stopErr != nil {
		return span, stopErr
	}
	if !reported {
		// Stopping does not wait for a cancelled flush, whose late report would make the library
		// lose count of the next stream's transfers.
		_, _ = r.awaitFlush(context.Background(), cancelledFlushWait)
	}
	switch {
	case errors.Is(err, radio.ErrLost):
		return span, r.giveUpOn(err)
	case err == nil && span.Length() == 0:
		return radio.Span{}, fmt.Errorf("%w: the HackRF turned round too slowly", radio.ErrLate)
	}
	return span, err
}

// prepare leaves the radio idle and set up to transmit at center.
func (r *Radio) prepare(center radio.Hz) error {
	var stop []step
	if r.receiving {
		r.receiving = false
		stop = []step{{"stopping the receiver", func() status { return r.lib.stopRX(r.device) }}}
	}
	select {
	case <-r.flushed:
	default:
	}
	gain := step{"setting the transmit gain", func() status { return r.lib.setTXGain(r.device, uint32(r.config.TXGain)) }}
	return r.do(slices.Concat(stop, r.tune(center), []step{gain}, r.frontEnd(r.config.TXAmp))...)
}

// awaitFlush waits for the library to say that the radio has sent all it was given.
func (r *Radio) awaitFlush(ctx context.Context, limit time.Duration) (reported bool, err error) {
	select {
	case ok := <-r.flushed:
		if !ok {
			err = fmt.Errorf("%w: a USB transfer failed during a burst", radio.ErrLost)
		}
		return true, err
	case <-ctx.Done():
		return false, ctx.Err()
	case <-time.After(limit):
		return false, fmt.Errorf("%w: a burst did not leave within %v", radio.ErrLost, limit)
	}
}
