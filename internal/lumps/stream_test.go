package lumps

import (
	"context"
	"encoding/binary"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

const (
	ms        = time.Millisecond
	rate      = 100 * radio.KHz
	lumpTime  = 10 * ms
	tolerance = 3 * ms
)

// source is a radio each of whose samples holds the microsecond at which it was taken.
type source struct {
	*Stream
	ppm   float64
	taken int64
}

func newSource(change func(*Config)) *source {
	c := Config{Format: radio.CS16, Rate: rate, History: time.Second, Lump: lumpTime, Tolerance: tolerance, Warmup: 50 * ms, Patience: time.Second}
	if change != nil {
		change(&c)
	}
	return &source{Stream: NewStream(c)}
}

func (s *source) at(sample int64) time.Duration {
	return time.Duration(float64(rate.Duration(sample)) / (1 + s.ppm/1e6))
}

// take returns the next lump, once it is complete.
func (s *source) take() (lump []byte) {
	for range rate.Samples(lumpTime) {
		lump = binary.LittleEndian.AppendUint32(lump, uint32(s.at(s.taken).Microseconds()))
		s.taken++
	}
	time.Sleep(s.at(s.taken) - s.Now())
	return lump
}

// deliver pushes d's worth of lumps, each as soon as it can be, and returns the first error.
func (s *source) deliver(d time.Duration) error {
	for range d / lumpTime {
		if err := s.Push(s.take()); err != nil {
			return err
		}
	}
	return nil
}

// lose skips d's worth of lumps.
func (s *source) lose(d time.Duration) {
	for range d / lumpTime {
		s.take()
	}
}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// read makes a capture, checks that it is consecutive and truly dated, and returns it.
func (s *source) read(f failer, from, length time.Duration) radio.Capture {
	f.Helper()
	dst := radio.MakeSamples(radio.CS16, int(rate.Samples(length)))
	got, err := s.Read(context.Background(), from, dst)
	if err != nil {
		f.Fatalf("Read from %v: %v", from, err)
	}
	first := time.Duration(binary.LittleEndian.Uint32(dst.Bytes)) * time.Microsecond
	last := time.Duration(binary.LittleEndian.Uint32(dst.Bytes[len(dst.Bytes)-4:])) * time.Microsecond
	if (got.Start-first).Abs() > tolerance || (got.End-last).Abs() > tolerance || (last-first-length).Abs() > ms/10 {
		f.Fatalf("samples taken from %v to %v were dated %v to %v", first, last, got.Start, got.End)
	}
	if got.Start < from-rate.Duration(1) || got.End > s.Now() {
		f.Fatalf("a capture from %v covers %+v at %v", from, got.Span, s.Now())
	}
	return got
}

// background runs a script of deliveries, and returns a function that waits for its end.
func background(script func()) (wait func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		script()
	}()
	return func() { <-done }
}

func TestDatesHoldUnderJitterStallsAndDrift(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		ppm := rapid.Float64Range(-100, 100).Draw(rt, "ppm")
		delays := rapid.SliceOfN(rapid.SampledFrom([]time.Duration{0, 0, 0, ms / 2, 2 * ms, 25 * ms}), 30, 30).Draw(rt, "delays")
		cut := rapid.IntRange(0, 3999).Draw(rt, "cut")
		rapid.SyncTest(rt, func(rt *rapid.T) {
			s := newSource(nil)
			s.ppm = ppm
			defer background(func() {
				_ = s.deliver(100 * ms)
				for _, delay := range delays {
					lump := s.take()
					time.Sleep(delay)
					_ = s.Push(lump[:cut])
					_ = s.Push(lump[cut:])
				}
			})()
			last := s.read(rt, 0, 7*ms)
			for range 40 {
				next := s.read(rt, last.End, 7*ms)
				if next.Start != last.End {
					rt.Fatalf("a capture ended at %v and the next began at %v", last.End, next.Start)
				}
				last = next
			}
		})
	})
}

func TestAContinuedStreamFollowsItsCrystal(t *testing.T) {
	for _, ppm := range []float64{-150, 150} {
		synctest.Test(t, func(t *testing.T) {
			s := newSource(nil)
			s.ppm = ppm // 9 ms in the minute, which is three times the tolerance
			defer background(func() { _ = s.deliver(time.Minute) })()
			for last := s.read(t, 0, 50*ms); last.End < 59*time.Second; {
				next := s.read(t, last.End, 50*ms)
				if next.Start != last.End {
					t.Fatalf("at %v ppm the stream broke between %v and %v", ppm, last.End, next.Start)
				}
				last = next
			}
		})
	}
}

func TestBacklogKeepsItsAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		_ = s.deliver(200 * ms)
		time.Sleep(600 * ms)
		defer background(func() { _ = s.deliver(700 * ms) })()
		if got := s.read(t, s.Now(), 20*ms); (got.Start - 800*ms).Abs() > ms {
			t.Errorf("asked for 800ms, got %v", got.Start)
		}
	})
}

func TestBacklogAtTheStartIsNotBelieved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		time.Sleep(500 * ms)
		defer background(func() {
			for range 130 { // at twice the rate until it has caught up
				_ = s.Push(s.take())
				time.Sleep(lumpTime / 2)
			}
		})()
		s.read(t, 0, 20*ms)
	})
}

func TestSettleWithholdsWhatCameBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		defer background(func() { _ = s.deliver(300 * ms) })()
		last := s.read(t, 0, 20*ms)
		time.Sleep(100 * ms)
		trusted := s.Now() + 15*ms
		s.Settle(15 * ms)
		if got := s.read(t, last.End, 20*ms); got.Start < trusted || got.Start > trusted+ms {
			t.Errorf("capture began at %v, want just after %v", got.Start, trusted)
		}
	})
}

func TestAStalledLinkMayHaveHeldTheCommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(func(c *Config) { c.Remote = true })
		_ = s.deliver(200 * ms)
		s.Settle(50 * ms)
		defer background(func() {
			var backlog []byte // comes in one read, which reaches past the settling time
			for range 40 {
				backlog = append(backlog, s.take()...)
			}
			_ = s.Push(backlog)
			_ = s.deliver(200 * ms)
		})()
		if got := s.read(t, 0, 20*ms); got.Start < 650*ms {
			t.Errorf("capture began at %v, but the command may have arrived only at 600ms", got.Start)
		}
	})
}

func TestLostSamplesAreDatedAfresh(t *testing.T) {
	for name, tt := range map[string]struct{ queue, lost, foundAfter time.Duration }{
		"past the queue":  {100 * ms, 200 * ms, 2 * lumpTime},
		"by standing lag": {0, 30 * ms, 1100 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSource(func(c *Config) { c.Queue = tt.queue })
				_ = s.deliver(200 * ms)
				s.lose(tt.lost)
				_ = s.deliver(tt.foundAfter)
				defer background(func() { _ = s.deliver(200 * ms) })()
				s.read(t, 0, 20*ms)
				if s.Gaps() != 1 {
					t.Errorf("counted %d gaps, want 1", s.Gaps())
				}
			})
		})
	}
}

func TestARemoteStreamThatStaysBehindSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(func(c *Config) { c.Remote = true })
		_ = s.deliver(200 * ms)
		s.lose(300 * ms)
		if err := s.deliver(2 * time.Second); !errors.Is(err, ErrBehind) {
			t.Errorf("got %v, want ErrBehind", err)
		}
	})
}

func TestALaggingReaderGetsTheOldestKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		_ = s.deliver(3 * time.Second)
		if got := s.read(t, 0, 20*ms); (got.Start - 2*time.Second).Abs() > ms {
			t.Errorf("capture began at %v, want a second ago", got.Start)
		}
	})
}

func TestACaptureMayOutlastTheHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		defer background(func() { _ = s.deliver(3 * time.Second) })()
		s.read(t, 0, 2500*ms)
	})
}

func TestPinFindsAGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		pin := func() bool { return s.Pin(s.Count(), radio.Span{Start: s.Now(), End: s.Now()}, false) }
		_ = s.deliver(lumpTime)
		if pin() {
			t.Error("the first pin found a gap")
		}
		s.read(t, 0, 5*ms) // with no warm-up
		s.lose(20 * ms)
		_ = s.deliver(lumpTime)
		if !pin() {
			t.Error("20ms went missing unseen")
		}
		defer background(func() { _ = s.deliver(50 * ms) })()
		s.read(t, 0, 20*ms)
	})
}

func TestUselessRadiosAreLost(t *testing.T) {
	for name, script := range map[string]func(*source){
		"silent":   func(*source) {},
		"failed":   func(s *source) { s.Fail(errors.New("unplugged")) },
		"too fast": func(s *source) { s.ppm = 200_000; _ = s.deliver(3 * time.Second) },
		"too slow": func(s *source) { s.ppm = -200_000; _ = s.deliver(3 * time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSource(nil)
				defer background(func() { script(s) })()
				_, err := s.Read(t.Context(), 0, radio.MakeSamples(radio.CS16, 10))
				if !errors.Is(err, radio.ErrLost) || s.Now() > 1300*ms {
					t.Errorf("got %v after %v, want ErrLost in little over a second", err, s.Now())
				}
			})
		})
	}
}

// A driver may be closed from one goroutine while another is restarting its stream.
func TestNothingUndoesClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSource(nil)
		s.Close()
		s.Fail(errors.New("unplugged"))
		s.Reset()
		_ = s.deliver(200 * ms)
		if _, err := s.Read(t.Context(), 0, radio.MakeSamples(radio.CS16, 10)); !errors.Is(err, radio.ErrClosed) {
			t.Errorf("got %v, want ErrClosed", err)
		}
	})
}
