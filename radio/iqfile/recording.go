package iqfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Recording is a [radio.Receiver] that plays a file or a stream.
type Recording struct {
	name     string
	info     radio.Info
	contents Contents
	options  Options
	opened   time.Time

	stored  datatype
	runs    []run
	payload payload
	scratch []byte // holds samples that need converting

	now, bytesRead atomic.Int64
	closed         atomic.Bool
}

// conversionBatch is how many samples are converted at a time.
const conversionBatch = 1 << 13

// Info implements [radio.Receiver]. Its Tuning is the centre of the first segment.
func (r *Recording) Info() radio.Info { return r.info }

// Contents describes the recording. The caller must not change its slices.
func (r *Recording) Contents() Contents { return r.contents }

// Progress returns how far into the source the last Receive read, and the source's size, in bytes.
// The size is -1 if it is not known. Progress may be called from any goroutine.
func (r *Recording) Progress() (position, size int64) {
	return r.bytesRead.Load(), r.payload.source.size
}

// Now implements [radio.Receiver]. Unless the recording plays in real time, it is the latest time
// that has been received or waited for.
func (r *Recording) Now() time.Duration {
	if r.options.Realtime {
		return time.Since(r.opened)
	}
	return time.Duration(r.now.Load())
}

// Wait implements [radio.Receiver].
func (r *Recording) Wait(ctx context.Context, until time.Duration) error {
	if err := r.usable(ctx); err != nil {
		return err
	}
	if !r.options.Realtime {
		r.now.Store(max(r.now.Load(), int64(until)))
		return nil
	}
	timer := time.NewTimer(until - r.Now())
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Recording) usable(ctx context.Context) error {
	if r.closed.Load() {
		return radio.ErrClosed
	}
	return ctx.Err()
}

// Receive implements [radio.Receiver]. The centre may be that of any segment. A capture that
// outlasts its segment goes on in the next at that centre, and is marked as Dropped. A time in the
// past can be had again if the recording is seekable.
//
// A stream that stops short gives [ErrTruncated] where it would have given io.EOF. Receive panics
// if dst has another format than the recording's.
func (r *Recording) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	if dst.Format != r.info.Format {
		panic(fmt.Sprintf("iqfile: a buffer of %v for a recording in %v", dst.Format, r.info.Format))
	}
	if err := r.usable(ctx); err != nil {
		return radio.Capture{}, err
	}
	r.payload.source.ctx = ctx
	capture, err := r.fill(center, from, dst)
	r.bytesRead.Store(r.payload.source.position)
	if capture.Samples > 0 {
		if err := r.Wait(ctx, capture.End); err != nil {
			return capture, err
		}
	}
	switch {
	case err == nil:
		return capture, nil
	case errors.Is(err, io.EOF), errors.Is(err, ErrTruncated) && r.options.AllowTruncated:
		return capture, io.EOF
	}
	return capture, describe(ctx, r.name, err)
}

func (r *Recording) fill(center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	rate, size := r.info.SampleRate, r.stored.size()
	atCenter := func(candidate run) bool { return math.Abs(float64(candidate.center-center)) < 0.5 }
	at := rate.Samples(max(0, min(from, longestTime)))
	earliest := (r.payload.earliest() + size - 1) / size
	capture := radio.Capture{Span: radio.Span{Start: from, End: from}}
	for _, run := range r.runs[sort.Search(len(r.runs), func(i int) bool { return r.runs[i].end > at }):] {
		start := max(at, run.start, run.start+earliest-run.first)
		if !atCenter(run) || start >= run.end {
			continue
		}
		part := dst.Slice(capture.Samples, capture.Samples+int(min(int64(dst.Len()-capture.Samples), run.end-start)))
		n, err := r.read(part, run.first+start-run.start)
		if capture.Samples == 0 {
			capture.Start = rate.Duration(start)
		} else {
			capture.Dropped = true
		}
		capture.End, capture.Samples = rate.Duration(start+int64(n)), capture.Samples+n
		if err != nil || capture.Samples == dst.Len() {
			return capture, err
		}
	}
	if !slices.ContainsFunc(r.runs, atCenter) {
		return capture, fmt.Errorf("%w: it was recorded at %v, not %v", radio.ErrOutOfRange, r.info.Tuning.Center, center)
	}
	return capture, io.EOF
}

// read fills dst with the stored samples from an index on, and returns how many it got.
func (r *Recording) read(dst radio.Samples, index int64) (int, error) {
	if r.stored.native() {
		return r.readStored(dst.Bytes, index)
	}
	size := int(r.stored.size())
	if r.scratch == nil {
		r.scratch = make([]byte, conversionBatch*size)
	}
	filled := 0
	for filled < dst.Len() {
		n, err := r.readStored(r.scratch[:min(dst.Len()-filled, conversionBatch)*size], index+int64(filled))
		r.stored.convert(dst.Slice(filled, filled+n).Bytes, r.scratch[:n*size])
		if filled += n; err != nil {
			return filled, err
		}
	}
	return filled, nil
}

func (r *Recording) readStored(dst []byte, index int64) (int, error) {
	size := r.stored.size()
	n, err := r.payload.readAt(dst, index*size)
	if spare := int64(n) % size; spare != 0 && errors.Is(err, io.EOF) {
		err = truncation("its last sample has only %d of the %d bytes of %v", spare, size, r.stored)
	}
	return n / int(size), err
}

// Close implements [radio.Receiver].
func (r *Recording) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	return r.payload.source.close()
}
