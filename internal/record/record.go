// Package record writes what a node senses, decides, sends and hears as JSON Lines, and optionally
// its samples as SigMF. A record never overwrites a file, and stops at its cap or on a full disk.
// The writing is done on a goroutine of its own, so the disk never delays the node.
package record

import (
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/radio"
)

// The queue to the disk is bounded both in entries and in samples. The samples are a quarter of a
// second of a HackRF's, which is what fits in a node's memory beside the rest.
const (
	queuedEntries     = 8192
	queuedSampleBytes = 4 << 20
)

// Recorder is a node.Observer and a node.Tap.
type Recorder struct {
	// queue is written by the node's goroutine, and closed by Close once the node has stopped.
	queue chan func(*files) error
	done  chan struct{}
	// patient makes the node wait for the disk, which it can when its time is a recording's.
	patient bool
	iq      bool
	format  radio.Format

	stopped     atomic.Bool
	size, ahead atomic.Int64 // bytes written, and bytes of samples queued
	lost        atomic.Uint64
}

// Start begins the record that a node file's [record] section describes.
func Start(file *config.Node, info radio.Info, seed uint64, log *slog.Logger) (*Recorder, error) {
	f, err := create(file, info, seed)
	if err != nil {
		return nil, err
	}
	log.Info("recording", slog.String("file", f.lines.Name()))
	return start(f, file, info.Format, log), nil
}

func start(f *files, file *config.Node, format radio.Format, log *slog.Logger) *Recorder {
	r := &Recorder{
		queue: make(chan func(*files) error, queuedEntries), done: make(chan struct{}),
		patient: file.Radio.Driver == config.DriverFile && !file.Radio.Realtime, iq: file.Record.IQ, format: format,
	}
	go r.write(f, log)
	return r
}

func (r *Recorder) write(f *files, log *slog.Logger) {
	defer close(r.done)
	var err error
	for entry := range r.queue {
		if err = entry(f); err == nil && len(r.queue) == 0 {
			err = f.flush()
		}
		r.size.Store(f.size())
		if err != nil {
			break
		}
	}
	r.stopped.Store(true)
	if err = errors.Join(err, f.close(err, r.lost.Load())); err != nil {
		log.Warn("the record has stopped; the link goes on", slog.Any("error", err))
	}
}

// offer queues an entry, and reports whether it did.
func (r *Recorder) offer(entry func(*files) error) bool {
	if r.patient {
		select {
		case r.queue <- entry:
			return true
		case <-r.done:
			return false
		}
	}
	select {
	case r.queue <- entry:
		return true
	default:
		r.lost.Add(1)
		return false
	}
}

func note[Line any](r *Recorder, line Line) {
	if !r.stopped.Load() {
		r.offer(func(f *files) error { return writeLine(f, line) })
	}
}

// keep queues a copy of n samples, which fill makes.
func (r *Recorder) keep(center radio.Hz, span radio.Span, ours []radio.Band, n int, fill func(radio.Samples)) {
	if !r.iq || r.stopped.Load() {
		return
	}
	if r.ahead.Load() > queuedSampleBytes && !r.patient {
		r.lost.Add(1)
		return
	}
	samples, written := radio.MakeSamples(r.format, n), make(chan struct{})
	fill(samples)
	size := int64(len(samples.Bytes))
	r.ahead.Add(size)
	queued := r.offer(func(f *files) error {
		defer close(written)
		defer r.ahead.Add(-size)
		return f.writeSamples(center, span, samples, ours)
	})
	switch {
	case !queued:
		r.ahead.Add(-size)
	case r.patient:
		select {
		case <-written:
		case <-r.done:
		}
	}
}

// Received implements [node.Tap].
func (r *Recorder) Received(center radio.Hz, span radio.Span, samples radio.Samples) {
	r.keep(center, span, nil, samples.Len(), func(dst radio.Samples) { copy(dst.Bytes, samples.Bytes) })
}

// Transmitted implements [node.Tap]. A half-duplex radio hears nothing meanwhile, so the record
// holds the samples that were sent.
func (r *Recorder) Transmitted(burst radio.Burst, span radio.Span) {
	r.keep(burst.Center, span, slices.Clone(burst.Bands), len(burst.Samples), func(dst radio.Samples) { dsp.Encode(dst, burst.Samples) })
}

// Report says how the record stands. Any goroutine may call it.
func (r *Recorder) Report() *report.Record {
	return &report.Record{Active: !r.stopped.Load(), Bytes: r.size.Load(), Lost: r.lost.Load()}
}

// Close writes what is waiting and completes the files. The node must have stopped.
func (r *Recorder) Close() {
	close(r.queue)
	<-r.done
}
