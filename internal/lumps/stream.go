// Package lumps turns what a cheap radio delivers, lumps of samples that come late and carry no
// time, into the timed captures that package radio promises.
//
// A driver pushes each lump as it arrives. The stream dates samples by their count against the
// clock, so backlog is never taken for the present, and withholds those that the driver calls stale.
package lumps

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// ErrBehind means that a remote radio's samples have been late for too long. Lost samples and
// standing backlog look alike from here, and only a new connection tells them apart.
var ErrBehind = errors.New("samples keep arriving late")

// Config describes how a radio delivers samples.
type Config struct {
	Format radio.Format
	Rate   radio.Hz
	// History is how much of the past is kept for a reader that lags.
	History time.Duration
	// Lump is the length of the longest lump.
	Lump time.Duration
	// Tolerance is how late a lump may be and still count as on time.
	Tolerance time.Duration
	// Warmup is how long arrivals must agree with the sample rate before they are believed.
	Warmup time.Duration
	// Patience is how long every lump may be late before the timing is given up. A reader that
	// has seen no usable lump for this long, after warming up, declares the radio lost.
	Patience time.Duration
	// Queue is the lateness past which the radio had no buffer to fill, and so lost samples. Zero
	// means that there is no such limit, or that the driver learns of losses in another way.
	Queue time.Duration
	// Remote says that commands and samples share a link that can hold any amount of backlog.
	Remote bool
}

// Stream holds a radio's recent samples. One goroutine may read while others call the rest.
type Stream struct {
	Clock
	config  Config
	changed chan struct{} // holds a token when the reader should look again; never closed

	mu      sync.Mutex
	ring    []byte
	written int64 // bytes since Reset
	timing  timing
	// Samples before index first, or before the time trusted, are never delivered.
	first           int64
	trusted, settle time.Duration
	// era counts the breaks in the timing, usable the lumps that came on time while it was steady.
	era, usable, gaps int64
	next              cursor
	err               error
}

// NewStream returns an empty stream whose time begins now.
func NewStream(c Config) *Stream {
	return &Stream{
		Clock:   Clock{Origin: time.Now()},
		config:  c,
		changed: make(chan struct{}, 1),
		ring:    make([]byte, c.Rate.Samples(c.History)*int64(c.Format.Size())),
		era:     1,
	}
}

// Reset starts a new run of samples, counted from zero, and forgets any failure but Close.
func (s *Stream) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed() {
		return
	}
	s.written, s.first, s.timing, s.err = 0, 0, timing{}, nil
	s.era++
}

// Push adds bytes that have just arrived, which may end inside a sample. It does not keep them.
// Only a remote stream returns an error, which is ErrBehind.
func (s *Stream) Push(lump []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed() {
		return nil
	}
	defer s.wake()
	c, now, wasSteady := &s.config, s.Now(), s.timing.steady
	// What holds up samples from before a retune has settled may have held up the command too.
	heldUp := c.Remote && wasSteady && now-s.timing.onTime > c.Lump+c.Tolerance && s.timing.epoch+c.Rate.Duration(s.count()) < s.trusted
	for len(lump) > 0 {
		n := copy(s.ring[s.written%int64(len(s.ring)):], lump)
		s.written += int64(n)
		lump = lump[n:]
	}
	late := s.timing.observe(c.Rate.Duration(s.count()), now, c)

	behind := now-s.timing.onTime > c.Patience
	switch {
	case behind && c.Remote:
		return ErrBehind
	case behind, c.Queue > 0 && late > c.Queue:
		s.timing = timing{}
	case heldUp:
		s.trusted = now + s.settle
	case s.timing.steady && late <= c.Tolerance:
		s.usable++
	}
	if wasSteady && !s.timing.steady {
		s.era++
		s.gaps++
	}
	if !s.timing.steady {
		s.first = s.count()
	}
	return nil
}

// Pin tells the stream that the radio, by its own counter, had taken count samples at some moment
// in span, and whether it admits to losing any since the last Pin. It reports whether there was a
// gap, in which case all that came before is withheld.
func (s *Stream) Pin(count int64, span radio.Span, lost bool) (gap bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	moved := s.timing.pin(s.config.Rate.Duration(count), span, &s.config)
	s.first = 0
	if !lost && moved <= s.config.Tolerance {
		return false
	}
	s.trusted = max(s.trusted, span.End)
	s.era++
	s.gaps++
	return true
}

// Settle withholds every sample taken until d from now. A driver calls it after a retune. A remote
// radio takes commands in turn, so there d begins when the last one's time is up.
func (s *Stream) Settle(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Now()
	if s.config.Remote {
		d += max(s.trusted-now, 0)
	}
	s.trusted, s.settle = max(s.trusted, now+d), d
}

// Fail makes reads return radio.ErrLost, with the cause, until Reset.
func (s *Stream) Fail(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed() {
		s.err = fmt.Errorf("%w: %w", radio.ErrLost, cause)
		s.wake()
	}
}

// Close makes reads return radio.ErrClosed for good, and lets go of the samples' memory.
func (s *Stream) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ring, s.err = nil, radio.ErrClosed
	s.wake()
}

func (s *Stream) closed() bool { return s.ring == nil }

// Count returns how many samples have arrived since Reset.
func (s *Stream) Count() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.count()
}

// Gaps returns how many times samples were lost.
func (s *Stream) Gaps() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.gaps
}

func (s *Stream) count() int64 { return s.written / int64(s.config.Format.Size()) }

func (s *Stream) wake() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}
