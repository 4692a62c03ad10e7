package airnet

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	// farthest bounds the times in a request, so that sums of them cannot overflow.
	farthest = 100 * 365 * 24 * time.Hour
	// commitAhead is how long before it must a burst is put on the air. Until then its client can
	// still cancel it or die.
	commitAhead = 50 * time.Millisecond
	// maxBurstTime bounds how long one burst can occupy the air after its client has gone.
	maxBurstTime = time.Minute
)

// session carries out the requests of one client. The samples that it returns are valid until the next.
type session map[kind]func(ctx context.Context, r request, samples []byte) (outcome, []byte, error)

// reply carries out one request and writes its one reply.
func (s session) reply(ctx context.Context, w io.Writer, k kind, body []byte) error {
	result, samples, err := s.carryOut(ctx, k, body)
	if err != nil {
		return writeMessage(w, kindFailure, encodeFailure(err))
	}
	return writeMessage(w, kindAnswer, fixed(result), samples)
}

func (s session) carryOut(ctx context.Context, k kind, body []byte) (outcome, []byte, error) {
	r, samples, err := cutFixed[request](body)
	switch {
	case s[k] == nil || err != nil:
		return outcome{}, nil, fmt.Errorf("the air does not understand a request of kind %q and %d bytes here", rune(k), len(body))
	case !(r.Center >= 0 && r.Center <= 100*radio.GHz):
		return outcome{}, nil, fmt.Errorf("%w: %v is not between 0Hz and 100GHz", radio.ErrOutOfRange, r.Center)
	}
	r.Window = radio.Span{Start: min(max(r.Window.Start, -farthest), farthest), End: min(max(r.Window.End, -farthest), farthest)}
	return s[k](ctx, r, samples)
}

// buffers is the scratch space of one session.
type buffers struct {
	heard radio.Samples
	burst []complex64
}

func (b *buffers) room(samples uint32) (radio.Samples, error) {
	size := int64(samples) * int64(b.heard.Format.Size())
	if size > maxCapture {
		return radio.Samples{}, fmt.Errorf("a capture of %d bytes is over the limit of %d", size, maxCapture)
	}
	b.heard.Bytes = slices.Grow(b.heard.Bytes[:0], int(size))[:size]
	return b.heard, nil
}

// decode clips as a converter does, so that one client's infinity cannot deafen the others.
func (b *buffers) decode(r request, src radio.Samples, rate radio.Hz) ([]complex64, error) {
	if int64(len(src.Bytes)) != int64(r.Samples)*int64(src.Format.Size()) {
		return nil, fmt.Errorf("%d bytes are not %d %v samples", len(src.Bytes), r.Samples, src.Format)
	}
	if err := checkBurst(src.Len(), rate); err != nil {
		return nil, err
	}
	b.burst = slices.Grow(b.burst[:0], src.Len())[:src.Len()]
	dsp.Decode(b.burst, src)
	if src.Format == radio.CF32 {
		for i, v := range b.burst {
			b.burst[i] = complex(clip(real(v)), clip(imag(v)))
		}
	}
	return b.burst, nil
}

func checkBurst(samples int, rate radio.Hz) error {
	if limit := min(maxBurst, rate.Samples(maxBurstTime)); int64(samples) > limit {
		return fmt.Errorf("%w: it has %d samples, and the air takes at most %d", radio.ErrRefused, samples, limit)
	}
	return nil
}

func clip(x float32) float32 {
	switch {
	case x >= -1 && x <= 1:
		return x
	case x > 1:
		return 1
	case x < -1:
		return -1
	}
	return 0
}

func (s *Server) newRadioSession(choice RadioChoice) (session, welcome, error) {
	config, err := s.Radio(choice)
	if err != nil {
		return nil, welcome{}, err
	}
	device, err := s.Air.NewRadio(config)
	if err != nil {
		return nil, welcome{}, err
	}
	w := welcome{Info: device.Info(), SkewPPM: config.ClockSkewPPM}
	w.Now, w.Monotonic = together(device.Now)
	b := buffers{heard: radio.Samples{Format: config.Format}}
	return session{
		kindReceive: func(ctx context.Context, r request, _ []byte) (outcome, []byte, error) {
			dst, err := b.room(r.Samples)
			if err != nil {
				return outcome{}, nil, err
			}
			capture, err := device.Receive(ctx, r.Center, r.Window.Start, dst)
			return outcome{Span: capture.Span, Dropped: capture.Dropped}, dst.Bytes, err
		},
		kindTransmit: func(ctx context.Context, r request, src []byte) (outcome, []byte, error) {
			samples, err := b.decode(r, radio.Samples{Format: config.Format, Bytes: src}, config.SampleRate)
			if err == nil {
				err = device.Wait(ctx, r.Window.Start-config.Latency.ToTransmit-commitAhead)
			}
			if err != nil {
				return outcome{}, nil, err
			}
			sent, err := device.Transmit(ctx, radio.Burst{Center: r.Center, Samples: samples, Window: r.Window})
			return outcome{Span: sent}, nil, err
		},
	}, w, nil
}

func (s *Server) newAntennaSession(choice AntennaChoice) (session, welcome, error) {
	if choice.NoiseFloor > 0 || math.Abs(float64(choice.DCOffset)) > 1 {
		return nil, welcome{}, fmt.Errorf("a noise floor of %v or a DC offset of %v is above full scale", choice.NoiseFloor, choice.DCOffset)
	}
	antenna, err := s.Air.NewAntenna(choice.frontEnd())
	if err != nil {
		return nil, welcome{}, err
	}
	var w welcome
	w.Now, w.Monotonic = together(antenna.Now)
	b := buffers{heard: radio.Samples{Format: choice.Format}}
	near := func(t time.Duration) error {
		if off := t - antenna.Now(); off.Abs() > hwsim.History {
			return fmt.Errorf("the time asked for is %v from the present, and the limit is %v", off, hwsim.History)
		}
		return nil
	}
	return session{
		kindHear: func(_ context.Context, r request, _ []byte) (outcome, []byte, error) {
			dst, err := b.room(r.Samples)
			if err == nil {
				err = near(r.Window.Start)
			}
			if err == nil {
				antenna.Hear(r.Center, r.Window.Start, dst)
			}
			return outcome{}, dst.Bytes, err
		},
		kindEmit: func(_ context.Context, r request, src []byte) (outcome, []byte, error) {
			samples, err := b.decode(r, radio.Samples{Format: choice.Format, Bytes: src}, choice.SampleRate)
			if err == nil {
				err = near(r.Window.Start)
			}
			if err == nil {
				antenna.Emit(r.Center, r.Window.Start, samples)
			}
			return outcome{}, nil, err
		},
	}, w, nil
}
