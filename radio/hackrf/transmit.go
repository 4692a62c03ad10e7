package hackrf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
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
	start := max(burst.Window.Start, r.Now()+startTime)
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
	if err := r.Wait(ctx, burst.Window.Start); err != nil {
		return radio.Span{}, err
	}

	r.feed.load(burst, r.info.SampleRate)
	defer r.feed.unload()
	if err := r.do(step{"starting to transmit", func() status { return l.startTX(d, l.onWanted, r.handle) }}); err != nil {
		return r.feed.span(r.Now()), err
	}
	reported, err := r.awaitFlush(ctx, length+callLimit)
	r.feed.unload()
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

// feed hands one burst to the library, a transfer at a time.
type feed struct {
	mu       sync.Mutex
	rate     radio.Hz
	samples  []complex64 // what is still to go
	deadline time.Duration
	begun    bool
	sent     radio.Span
}

func (f *feed) load(burst radio.Burst, rate radio.Hz) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.rate, f.samples, f.deadline, f.begun, f.sent = rate, burst.Samples, burst.Window.End, false, radio.Span{}
}

// unload lets go of the caller's samples, even if a hung call wakes later and asks for more.
func (f *feed) unload() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.samples = nil
}

// span returns when the burst was on the air, given that the transmitter was off by stopped.
func (f *feed) span(stopped time.Duration) radio.Span {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.sent.End <= stopped {
		return f.sent
	}
	// Either the burst was cut short, or the radio started sooner than it might have.
	start := f.sent.Start - min(f.sent.End-stopped, startTime)
	return radio.Span{Start: start, End: stopped}
}

// next fills the start of buf and returns how many bytes are to be sent, or 0 at the end.
//
// The odd-sized piece goes first, behind enough zeros to fill whole packets. A transfer that was
// shortened stays short when receiving, and this way that only ever befalls the first of the four.
func (f *feed) next(buf []byte, now time.Duration) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	first := !f.begun
	f.begun = true
	start := now + startTime
	if !first {
		start = max(now, f.sent.End)
	}
	// This is the last look at the clock before the samples are out of our hands.
	if len(f.samples) == 0 || start+f.rate.Duration(int64(len(f.samples))) > f.deadline {
		f.samples = nil
		if !first {
			return 0
		}
		// The library tests an uninitialised variable if the stream ends on the first call.
		clear(buf[:packetBytes])
		return packetBytes
	}

	bytes := (len(f.samples)*sampleBytes-1)%len(buf) + 1
	padding := -bytes & (packetBytes - 1)
	clear(buf[:padding])
	n := bytes / sampleBytes
	radio.Samples{Format: radio.CS8, Bytes: buf[padding : padding+bytes]}.Encode(f.samples[:n])
	if first {
		f.sent.Start = start
	}
	f.sent.End = start + f.rate.Duration(int64(len(f.samples))) - f.rate.Duration(int64(len(f.samples)-n))
	f.samples = f.samples[n:]
	return padding + bytes
}
