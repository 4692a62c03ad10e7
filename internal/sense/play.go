package sense

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

const (
	// The floor is learned from the start of a recording before any of it is judged: from
	// lookAhead or lookAheadWindows, whichever is longer, but from no more than lookAheadBytes.
	lookAhead        = time.Second
	lookAheadWindows = 32
	lookAheadBytes   = 8 << 20
)

var errEndsEarlier = errors.New("the samples end before that")

// player judges a recording's segments in order.
type player struct {
	*recording
	each  func(*window) error
	meter *progressMeter
	// pool holds the look-ahead, and afterwards the blocks in flight.
	pool radio.Samples
	// started says which tunings have had their look-ahead.
	started    []bool
	quietKnown bool
	judged     bool
	// nextWindow is the number of the sample that starts the next window. Adding stored to that gives
	// its index in the file.
	nextWindow, stored int64
}

func (r *recording) run(ctx context.Context, each func(*window) error) error {
	p := &player{recording: r, each: each, started: make([]bool, len(r.detectors)), pool: radio.Samples{Format: r.Info().Format}}
	p.meter = newProgressMeter(r)
	defer p.meter.Close()
	if err := p.findNoise(ctx); err != nil {
		return err
	}
	for _, segment := range r.plan.contents.Segments {
		if r.options.Duration > 0 {
			segment.End = min(segment.End, r.options.Duration)
		}
		if t := r.tuningAt(segment.Center); t != nil && segment.Length() > 0 {
			if err := p.play(ctx, t, segment); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
		}
	}
	switch {
	case r.options.Noise.Length() > 0 && !p.quietKnown:
		return p.noiseError(errEndsEarlier)
	case !p.judged:
		window := r.plan.info.SampleRate.Duration(int64(r.detectors[0].WindowSamples()))
		cure := "shorten --window, or widen the channels"
		if r.options.Duration > 0 && r.options.Duration < window {
			cure = "lengthen --duration"
		}
		return badinput.Mark(fmt.Errorf("%s: there is less than one window of %v to judge: %s", r.plan.name, window, cure))
	}
	return nil
}

// buffer returns room for n samples, in place of whatever the pool held.
func (p *player) buffer(n int) radio.Samples {
	if p.pool.Len() < n {
		p.pool = radio.MakeSamples(p.pool.Format, n)
	}
	return p.pool.Slice(0, n)
}

func (p *player) mostAhead() int64 { return int64(lookAheadBytes / p.pool.Format.Size()) }

// findNoise checks --noise, and learns from it now if the recording can go back afterwards.
func (p *player) findNoise(ctx context.Context) error {
	noise, segments, rate := p.options.Noise, p.plan.contents.Segments, p.plan.info.SampleRate
	if noise.Length() <= 0 {
		return nil
	}
	i := slices.IndexFunc(segments, func(s iqfile.Segment) bool { return s.Start <= noise.Start && noise.Start < s.End })
	switch end := segments[len(segments)-1].End; {
	case noise.End > end+rate.Duration(1):
		return p.noiseError(fmt.Errorf("the recording ends at %v", end))
	case i < 0 || noise.End > segments[i].End+rate.Duration(1):
		return p.noiseError(errors.New("it must lie inside one capture of the recording"))
	case p.tuningAt(segments[i].Center) == nil:
		return p.noiseError(fmt.Errorf("the recording is then at %v, where no channel is", segments[i].Center))
	case len(p.plan.tunings) > 1:
		warn(p.streams, "--noise gives the floor at %v only; at the other centres it is found blind", segments[i].Center)
	}
	if !p.plan.contents.Seekable {
		if reach := rate.Duration(p.mostAhead()); noise.End-segments[i].Start > reach {
			return p.noiseError(fmt.Errorf("a stream can be read only %v ahead: name an earlier stretch, or save the stream to a file", reach))
		}
		return nil
	}
	t := p.tuningAt(segments[i].Center)
	count := rate.Samples(min(noise.End, segments[i].End)) - rate.Samples(noise.Start)
	samples := p.buffer(int(min(count, p.mostAhead())))
	if _, err := p.Receive(ctx, t.center, noise.Start, samples); err != nil {
		return err
	}
	return p.learnQuiet(t, samples)
}

func (p *player) learnQuiet(t *tuning, samples radio.Samples) error {
	if err := p.detectors[t.index].LearnQuiet(samples); err != nil {
		return p.noiseError(err)
	}
	p.quietKnown = true
	return nil
}

func (p *player) noiseError(err error) error {
	return badinput.Mark(fmt.Errorf("%s: --noise %v:%v: %w", p.plan.name, p.options.Noise.Start, p.options.Noise.End, err))
}

// play judges the whole windows of one segment. It returns io.EOF if the recording ends first.
func (p *player) play(ctx context.Context, t *tuning, segment iqfile.Segment) error {
	rate, detector := p.plan.info.SampleRate, p.detectors[t.index]
	reader := blockReader{
		rx: p.Recording, center: t.center, unit: detector.WindowSamples(),
		next: rate.Samples(segment.Start), end: rate.Samples(segment.End),
	}
	// Whole windows are judged in place, which is fastest. One that is too long to hold goes in parts.
	if int64(reader.unit) > p.mostAhead() {
		reader.unit = 1
	}
	defer detector.EndStream()
	p.nextWindow, p.stored = reader.next, segment.FirstSample-reader.next
	judge := func(b block) error { return p.judge(t, b) }

	noise := p.options.Noise
	holdsNoise := noise.Length() > 0 && !p.quietKnown && segment.Start <= noise.Start && noise.Start < segment.End
	if !p.started[t.index] || holdsNoise {
		p.started[t.index] = true
		first, err := p.lookAhead(ctx, t, &reader, holdsNoise)
		if err != nil {
			return err
		}
		if err := judge(first); err != nil {
			return err
		}
		// The look-ahead is the largest thing on the heap, and the outputs need the room.
		if len(p.pool.Bytes) > lookAheadBytes/2 {
			p.pool.Bytes = nil
			debug.FreeOSMemory()
		}
	}
	if c := p.plan.contents; c.DataFile != "" && c.Seekable && c.Datatype == sigmf.Datatype(p.pool.Format) {
		if err := reader.streamMapped(ctx, c.DataFile, p.stored, judge); err != nil {
			return err
		}
	}
	size, count := reader.blockSize(p.pool.Format, p.plan.live)
	return reader.stream(ctx, p.buffer(size*count), size, judge)
}

// lookAhead reads the first block of a tuning and learns the floor from it. If the block is to hold
// the stretch that --noise names, it reaches that far.
func (p *player) lookAhead(ctx context.Context, t *tuning, reader *blockReader, holdsNoise bool) (block, error) {
	rate, detector, unit := p.plan.info.SampleRate, p.detectors[t.index], int64(reader.unit)
	wanted := max(rate.Samples(lookAhead), lookAheadWindows*int64(detector.WindowSamples()))
	ahead := min(wanted, p.mostAhead()) / unit * unit
	from, to := rate.Samples(p.options.Noise.Start)-reader.next, rate.Samples(p.options.Noise.End)-reader.next
	room := ahead
	if holdsNoise {
		room = max(room, (to+unit-1)/unit*unit)
	}
	first := reader.read(ctx, p.buffer(int(min(room, reader.end-reader.next))))
	if holdsNoise {
		if to > int64(first.Len()) {
			return first, cmp.Or(unlessEOF(first.err), p.noiseError(errEndsEarlier))
		}
		if err := p.learnQuiet(t, first.Slice(int(from), int(to))); err != nil {
			return first, err
		}
	}
	detector.Learn(first.Slice(0, min(first.Len(), int(ahead))))
	return first, nil
}

// judge passes on the windows that a block completes, and then returns the error that ended it.
func (p *player) judge(t *tuning, b block) error {
	rate, detector := p.plan.info.SampleRate, p.detectors[t.index]
	w := window{tuning: t, Span: radio.Span{End: rate.Duration(p.nextWindow)}}
	for readings := range detector.JudgeStream(b.Samples) {
		w.firstSample, w.readings, w.spectrum = p.stored+p.nextWindow, readings, detector.Spectrum()
		p.nextWindow += int64(detector.WindowSamples())
		w.Span = radio.Span{Start: w.End, End: rate.Duration(p.nextWindow)}
		p.judged = true
		if err := p.each(&w); err != nil {
			return err
		}
	}
	p.meter.show(rate.Duration(b.start + int64(b.Len())))
	return b.err
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
