package airnet

import (
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Radio is a simulated radio on an air in another process. Once it has returned radio.ErrLost a
// new one must be opened. Close may be called from any goroutine.
type Radio struct {
	*client
	info  radio.Info
	burst []byte
}

var _ radio.Transceiver = (*Radio)(nil)

// Open attaches a radio to the air at socket, which if empty is the default.
func Open(ctx context.Context, socket string, choice RadioChoice) (*Radio, error) {
	return open(ctx, new(net.Dialer).DialContext, socket, choice)
}

func open(ctx context.Context, dial dialer, socket string, choice RadioChoice) (*Radio, error) {
	c, info, err := attach(ctx, dial, socket, hello{Radio: &choice})
	if err != nil {
		return nil, err
	}
	if !plausible(info) {
		return nil, c.lose(fmt.Errorf("a radio with %v samples at %v and the latencies %+v makes no sense", info.Format, info.SampleRate, info.Latency))
	}
	info.Driver, info.Origin = "air", c.origin
	return &Radio{client: c, info: info}, nil
}

func plausible(info radio.Info) bool {
	l := info.Latency
	delays := []time.Duration{l.Delivery, l.Retune, l.ToTransmit, l.ToReceive, l.Slack}
	return info.Format >= radio.CU8 && info.Format <= radio.CF32 && info.SampleRate >= 1 && info.SampleRate <= maxSampleRate &&
		slices.Min(delays) >= 0 && slices.Max(delays) <= maxLatency
}

// Info implements radio.Receiver.
func (r *Radio) Info() radio.Info { return r.info }

// Receive implements radio.Receiver.
func (r *Radio) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	if dst.Format != r.info.Format {
		return radio.Capture{}, fmt.Errorf("the radio delivers %v samples, not %v", r.info.Format, dst.Format)
	}
	var capture radio.Capture
	for first := true; first || capture.Samples < dst.Len(); first = false {
		part := dst.Slice(capture.Samples, min(capture.Samples+maxCapture/dst.Format.Size(), dst.Len()))
		req := request{Center: center, Window: radio.Span{Start: from}, Samples: uint32(part.Len())}
		got, err := r.ask(ctx, kindReceive, req, r.due(from, part.Len()), nil, part.Bytes)
		if err != nil {
			return capture, err
		}
		if first {
			capture.Start = got.Span.Start
		}
		capture.Dropped = capture.Dropped || got.Dropped || !first && got.Span.Start != from
		capture.Samples += part.Len()
		capture.End, from = got.Span.End, got.Span.End
	}
	return capture, nil
}

// Transmit implements radio.Transceiver. The air judges the deadline, so a client that is frozen
// on the way cannot send late.
func (r *Radio) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	n := len(burst.Samples)
	if err := checkBurst(n, r.info.SampleRate); err != nil {
		return radio.Span{}, err
	}
	size := n * r.info.Format.Size()
	r.burst = slices.Grow(r.burst[:0], size)[:size]
	dsp.Encode(radio.Samples{Format: r.info.Format, Bytes: r.burst}, burst.Samples)
	req := request{Center: burst.Center, Window: burst.Window, Samples: uint32(n)}
	got, err := r.ask(ctx, kindTransmit, req, r.due(burst.Window.Start, n), r.burst, nil)
	return got.Span, err
}

// due returns when the air should have dealt with n samples from the time start.
func (r *Radio) due(start time.Duration, n int) time.Duration {
	l := r.info.Latency
	return min(max(start, r.Now()), farthest) + r.info.SampleRate.Duration(int64(n)) + l.Delivery + l.Retune + l.ToTransmit + l.ToReceive
}

// Antenna is a hwsim.Antenna on an air in another process, for a caller that keeps its own timing.
// Its times must lie within hwsim.History of the present. Use it from one goroutine at a time.
type Antenna struct{ *client }

// OpenAntenna puts an antenna on the air at socket.
func OpenAntenna(ctx context.Context, socket string, choice AntennaChoice) (*Antenna, error) {
	c, _, err := attach(ctx, new(net.Dialer).DialContext, socket, hello{Antenna: &choice})
	if err != nil {
		return nil, err
	}
	return &Antenna{c}, nil
}

// Hear fills dst, of at most 1 MiB in the antenna's format, with what it picked up from start.
func (a *Antenna) Hear(ctx context.Context, center radio.Hz, start time.Duration, dst radio.Samples) error {
	_, err := a.ask(ctx, kindHear, request{Center: center, Window: radio.Span{Start: start}, Samples: uint32(dst.Len())}, a.Now(), nil, dst.Bytes)
	return err
}

// Emit puts samples in the antenna's format on the air from start.
func (a *Antenna) Emit(ctx context.Context, center radio.Hz, start time.Duration, src radio.Samples) error {
	_, err := a.ask(ctx, kindEmit, request{Center: center, Window: radio.Span{Start: start}, Samples: uint32(src.Len())}, a.Now(), src.Bytes, nil)
	return err
}
