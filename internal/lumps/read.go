package lumps

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// silenceTicks is how many ticks make up the wait for a silent radio. Counting ticks, of which a
// frozen process misses all but one, keeps the host's own pause from being blamed on the radio.
const silenceTicks = 10

// cursor is a sample and the time that the reader was given for it.
type cursor struct {
	era, index int64
	at         time.Duration
}

// reading is a capture in progress.
type reading struct {
	from   time.Duration
	dst    radio.Samples
	start  cursor
	filled int64
}

// Read fills dst as radio.Receiver's Receive does. If samples are lost part of the way through, it
// begins again after the gap.
func (s *Stream) Read(ctx context.Context, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	if dst.Format != s.config.Format {
		return radio.Capture{}, fmt.Errorf("the radio delivers %v samples, not %v", s.config.Format, dst.Format)
	}
	r := reading{from: from, dst: dst}
	var span radio.Span
	err := s.await(ctx, func() bool {
		if !s.fill(&r) {
			return false
		}
		span = s.finish(&r)
		return true
	})
	if err != nil {
		return radio.Capture{}, err
	}
	return radio.Capture{Span: span, Samples: dst.Len()}, s.Wait(ctx, span.End)
}

// AwaitFirst returns once any sample has arrived since Reset.
func (s *Stream) AwaitFirst(ctx context.Context) error {
	return s.await(ctx, func() bool { return s.written > 0 })
}

// AwaitSteady returns once samples can be dated.
func (s *Stream) AwaitSteady(ctx context.Context) error {
	return s.await(ctx, func() bool { return s.timing.steady })
}

// await calls done, with the lock held, after each change until it returns true.
func (s *Stream) await(ctx context.Context, done func() bool) error {
	var ticks <-chan time.Time
	var usable, written int64
	limit := s.config.Warmup + s.config.Patience + s.config.Lump
	for quiet := 0; ; {
		s.mu.Lock()
		err := s.err
		finished := err == nil && ctx.Err() == nil && done()
		if ticks == nil || s.usable != usable {
			usable, written, quiet = s.usable, s.written, 0
		}
		flowing := s.written != written
		s.mu.Unlock()

		switch {
		case finished, err != nil:
			return err
		case quiet > silenceTicks && flowing:
			return fmt.Errorf("%w: for %v samples have not arrived in time for a rate of %v", radio.ErrLost, limit.Round(time.Millisecond), s.config.Rate)
		case quiet > silenceTicks:
			return fmt.Errorf("%w: no samples for %v", radio.ErrLost, limit.Round(time.Millisecond))
		case ticks == nil:
			ticks = time.Tick(limit / silenceTicks)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.changed:
		case <-ticks:
			quiet++
		}
	}
}

// fill copies what has arrived of a capture, and reports whether that is all of it.
func (s *Stream) fill(r *reading) bool {
	if !s.timing.steady {
		return false
	}
	size := int64(s.config.Format.Size())
	oldest := max(s.first, (s.written-int64(len(s.ring))+size-1)/size)
	if r.filled == 0 || r.start.era != s.era || r.start.index+r.filled < oldest || r.start.at < s.trusted {
		r.start, r.filled = s.locate(r.from, oldest), 0
	}
	want := int64(r.dst.Len())
	for r.filled < want && r.start.index+r.filled < s.count() {
		at := r.start.index + r.filled
		n := min(want-r.filled, s.count()-at)
		r.filled += int64(copy(r.dst.Bytes[r.filled*size:(r.filled+n)*size], s.ring[at*size%int64(len(s.ring)):])) / size
	}
	return r.filled == want
}

// locate finds the first sample of a capture.
func (s *Stream) locate(from time.Duration, oldest int64) cursor {
	rate, epoch := s.config.Rate, s.timing.epoch
	if next := s.next; next.era == s.era && from == next.at && from >= s.trusted && next.index >= oldest &&
		(epoch+rate.Duration(next.index)-from).Abs() <= s.config.Tolerance {
		return next
	}
	index := max(oldest, rate.Samples(s.trusted-epoch)+1, rate.Samples(max(from, epoch)-epoch))
	return cursor{era: s.era, index: index, at: epoch + rate.Duration(index)}
}

// finish dates a full capture. The next one must be able to start exactly at its end, so a change
// in the estimate is worked off a little at a time, in the captures' lengths.
func (s *Stream) finish(r *reading) radio.Span {
	rate, index := s.config.Rate, r.start.index+r.filled
	length := rate.Duration(index) - rate.Duration(r.start.index)
	end, limit := r.start.at+length, 2*driftOver(length)
	end += min(max(s.timing.epoch+rate.Duration(index)-end, -limit), limit)
	s.next = cursor{era: s.era, index: index, at: end}
	return radio.Span{Start: r.start.at, End: end}
}
