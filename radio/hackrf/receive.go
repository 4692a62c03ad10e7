package hackrf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Receive implements radio.Receiver.
func (r *Radio) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	defer r.occupy()()
	if err := r.usable(ctx, center); err != nil {
		return radio.Capture{}, err
	}
	capture, err := r.receive(ctx, center, from, dst)
	if errors.Is(err, radio.ErrLost) && r.err == nil {
		err = r.giveUpOn(err)
	}
	return capture, err
}

func (r *Radio) receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	if err := r.listen(center); err != nil {
		return radio.Capture{}, err
	}
	// The firmware changes mode after it has answered, so until samples come its counters may
	// still be those of the last mode.
	if err := r.stream.AwaitFirst(ctx); err != nil {
		return radio.Capture{}, err
	}
	if _, err := r.audit(); err != nil {
		return radio.Capture{}, err
	}
	capture, err := r.stream.Read(ctx, from, dst)
	if err != nil {
		return radio.Capture{}, err
	}
	capture.Dropped, err = r.audit()
	return capture, err
}

// listen has the radio receive at center.
func (r *Radio) listen(center radio.Hz) error {
	l, d := r.lib, r.device
	steps := r.tune(center)
	if !r.receiving {
		r.stream.Reset()
		r.receiving, r.audited, r.shortfalls = true, 0, 0
		steps = slices.Concat(steps, r.frontEnd(r.config.RXAmp), []step{
			{"setting the LNA gain", func() status { return l.setLNAGain(d, uint32(r.config.LNAGain)) }},
			{"setting the VGA gain", func() status { return l.setVGAGain(d, uint32(r.config.VGAGain)) }},
			{"starting to receive", func() status { return l.startRX(d, l.onReceived, r.handle) }},
		})
	}
	if len(steps) == 0 {
		return nil
	}
	err := r.do(steps...)
	r.stream.Settle(settleTime)
	return err
}

// audit dates the stream by the radio's own counter, and reports whether samples have been lost
// since it last looked. It looks once for each lump.
func (r *Radio) audit() (gap bool, err error) {
	arrived := r.stream.Count()
	if arrived == r.audited {
		return false, nil
	}
	r.audited = arrived
	var state m0State
	var span radio.Span
	err = r.do(step{"reading the sample counter", func() (s status) {
		// A slow answer dates the count poorly, and is usually the host's scheduler.
		for range 3 {
			span.Start = r.Now()
			s = r.lib.m0State(r.device, &state)
			span.End = r.Now()
			if s != 0 || span.Length() < settleTime/2 {
				break
			}
		}
		return s
	}})
	if err != nil {
		return false, err
	}
	// The counter wraps within minutes, but is never far ahead of what has arrived.
	ahead := int32(state.bytes - uint32(arrived*sampleBytes))
	// The library compares libusb's status with an unsigned size, so it reports a failed read as a
	// success. Believing that count would date old samples to the present.
	if state.mode != m0Receiving || ahead < 0 {
		return false, fmt.Errorf("%w: the sample counter cannot be read, as when the device is unplugged", radio.ErrLost)
	}
	lost := state.shortfalls != r.shortfalls
	r.shortfalls = state.shortfalls
	return r.stream.Pin(arrived+int64(ahead/sampleBytes), span, lost), nil
}
