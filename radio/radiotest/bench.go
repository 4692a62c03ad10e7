package radiotest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// piece is how long each capture and burst of the suite lasts.
const piece = 5 * time.Millisecond

// errInapplicable ends a check that this radio cannot be put to.
var errInapplicable = errors.New("does not apply")

// bench is one open radio, and the steps that checks are made of.
type bench struct {
	ctx           context.Context
	rx            radio.Receiver
	center, quiet radio.Hz
	info          radio.Info
	buffer        radio.Samples
}

func newBench(ctx context.Context, rx radio.Receiver, center, quiet radio.Hz) bench {
	info := rx.Info()
	buffer := radio.MakeSamples(info.Format, int(info.SampleRate.Samples(piece)))
	return bench{ctx: ctx, rx: rx, center: center, quiet: quiet, info: info, buffer: buffer}
}

// sample is the tolerance on times: one sample, rounded up.
func (b bench) sample() time.Duration { return b.info.SampleRate.Duration(1) + 1 }

// slew is how far a real radio may stretch a capture's span to follow its crystal: 500 ppm.
func (b bench) slew() time.Duration { return min(piece/2000, b.info.Latency.Slack) }

// receive makes one capture and checks what must hold of them all.
func (b bench) receive(center radio.Hz, from time.Duration) (radio.Capture, error) {
	got, err := b.rx.Receive(b.ctx, center, from, b.buffer)
	switch now := b.rx.Now(); {
	case err != nil:
		err = fmt.Errorf("receiving at %v from %v: %w", center, from, err)
	case got.Samples != b.buffer.Len():
		err = fmt.Errorf("filled %d samples of %d", got.Samples, b.buffer.Len())
	case !got.Dropped && (got.Length()-piece).Abs() > b.sample()+b.slew():
		err = fmt.Errorf("%v of samples span %v", piece, got.Length())
	case got.Start < from-b.sample():
		err = fmt.Errorf("capture starts at %v, before the %v asked for", got.Start, from)
	case got.End > now+b.sample()+b.info.Latency.Slack:
		err = fmt.Errorf("capture ends at %v, but it is only %v", got.End, now)
	}
	return got, err
}

// receiveNow makes a capture of the present, for a check that needs only that it works.
func (b bench) receiveNow() error {
	_, err := b.receive(b.center, b.rx.Now())
	return err
}

// power returns the variance of the last capture, which leaves a DC spike out.
func (b bench) power() float64 {
	samples := make([]complex64, b.buffer.Len())
	b.buffer.Decode(samples)
	var sum complex128
	var squares float64
	for _, s := range samples {
		sum += complex128(s)
		squares += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	n := float64(len(samples))
	return squares/n - math.Pow(cmplx.Abs(sum)/n, 2)
}

// easyWindow returns a window that the radio has ample time to keep.
func (b bench) easyWindow() radio.Span {
	start := b.rx.Now() + b.info.Latency.ToTransmit + b.info.Latency.Slack + piece
	return radio.Span{Start: start, End: start + time.Second}
}

// transmit sends a short tone inside the window.
func (b bench) transmit(ctx context.Context, window radio.Span) (radio.Span, error) {
	tx, ok := b.rx.(radio.Transceiver)
	if !ok {
		return radio.Span{}, fmt.Errorf("%w: the radio only receives", errInapplicable)
	}
	tone := make([]complex64, b.buffer.Len())
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(0.1, 2*math.Pi*float64(i)/8))
	}
	band := radio.Band{Center: b.center + b.info.SampleRate/8, Width: b.info.SampleRate / 16}
	return tx.Transmit(ctx, radio.Burst{Center: b.center, Bands: []radio.Band{band}, Samples: tone, Window: window})
}

// expect checks that a call failed as it should, unless the radio does not have it.
func expect(call string, got, want error) error {
	switch {
	case errors.Is(got, want), errors.Is(got, errInapplicable):
		return nil
	case got == nil:
		return fmt.Errorf("%s succeeded, and should fail with %q", call, want.Error())
	}
	return fmt.Errorf("%s should fail with %q, not: %w", call, want.Error(), got)
}
