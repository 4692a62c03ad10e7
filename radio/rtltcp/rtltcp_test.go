package rtltcp

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

// hear receives the present from a stamped server. Any samples that it gets must be truly dated,
// and from the right frequency.
func hear(t *testing.T, s *server, r *Radio, center radio.Hz) error {
	t.Helper()
	samples, asked := radio.MakeSamples(radio.CU8, 2048), r.Now()
	got, err := r.Receive(t.Context(), center, asked, samples)
	if err != nil {
		if !errors.Is(err, radio.ErrLost) {
			t.Fatalf("got %v, want ErrLost or samples", err)
		}
		time.Sleep(50 * ms)
		return err
	}
	// The capture may begin on either word of the pattern.
	stamp, megahertz := binary.BigEndian.Uint16(samples.Bytes), binary.BigEndian.Uint16(samples.Bytes[2:])
	if stamp == uint16(center/radio.MHz) {
		stamp, megahertz = megahertz, stamp
	}
	taken := s.began.Add(time.Duration(stamp) * ms).Sub(r.Info().Origin)
	if radio.Hz(megahertz)*radio.MHz != center || (taken-got.Start).Abs() > r.Info().Latency.Slack {
		t.Fatalf("asked at %v for %v; samples taken at %v at %d MHz were dated %v", asked, center, taken, megahertz, got.Start)
	}
	return nil
}

func TestTroubleNeverYieldsStaleSamples(t *testing.T) {
	stall := func(d time.Duration) func(*serverState) {
		return func(s *serverState) { s.stalledUntil = time.Now().Add(d) }
	}
	for name, tt := range map[string]struct {
		trouble    func(*serverState)
		reconnects bool
	}{
		"short stall": {stall(700 * ms), false},
		"long stall":  {stall(3 * time.Second), true},
		"backs up":    {func(s *serverState) { s.perLump = 200 * ms }, true},
		"drops lumps": {func(s *serverState) { s.toDrop = 2 }, true},
		"restarts":    {func(s *serverState) { s.conn.Close(); s.forget(); s.down = true }, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newServer()
				s.stamped = true
				r := s.open(t, Config{})
				if err := hear(t, s, r, loud); err != nil {
					t.Fatal(err)
				}
				s.change(tt.trouble)
				time.AfterFunc(4*time.Second, func() { s.change(func(s *serverState) { s.perLump, s.down = 0, false }) })
				var err error
				for i, end := 0, r.Now()+11*time.Second; r.Now() < end; i++ {
					if name == "drops lumps" && len(s.state().dials) == 1 {
						// Until the loss is noticed, samples are newer than their dates, which is safe.
						time.Sleep(100 * ms)
						continue
					}
					err = hear(t, s, r, []radio.Hz{quiet, loud}[i%2])
				}
				if dials := len(s.state().dials); err != nil || dials > 1 != tt.reconnects {
					t.Errorf("ended with %v after %d connections", err, dials)
				}
			})
		})
	}
}

func TestReconnectionBacksOffAndResendsEverySetting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer()
		s.stamped = true
		r := s.open(t, Config{Gain: 30, PPM: -12, BiasTee: true})
		if err := hear(t, s, r, loud); err != nil {
			t.Fatal(err)
		}
		s.change(func(s *serverState) { s.conn.Close(); s.forget(); s.down, s.dials = true, nil })
		time.Sleep(20 * time.Second)
		if err := hear(t, s, r, loud); err == nil || !strings.Contains(err.Error(), "connection refused") {
			t.Errorf("while the server was down, got %v", err)
		}
		dials := s.state().dials
		for i := 1; i < len(dials); i++ {
			if pause, want := dials[i].Sub(dials[i-1]), min(minBackoff<<i, maxBackoff); pause != want {
				t.Errorf("pause %d was %v, want %v", i, pause, want)
			}
		}

		s.change(func(s *serverState) { s.down = false })
		time.Sleep(maxBackoff + time.Second)
		want := map[rtl.Code]uint32{
			rtl.SetFrequency: 915e6, rtl.SetSampleRate: 1024e3, rtl.SetManualGain: 1, rtl.SetGain: 297, rtl.SetPPM: 1<<32 - 12,
			rtl.SetTestMode: 0, rtl.SetDigitalAGC: 0, rtl.SetDirectSampling: 0, rtl.SetBiasTee: 1,
		}
		if got := s.state().settings; len(dials) != 8 || !maps.Equal(got, want) || hear(t, s, r, loud) != nil {
			t.Errorf("after %d attempts the server has %v, want %v", len(dials), got, want)
		}
	})
}

func TestAnotherDongleIsNotTakenForTheSame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer()
		r := s.open(t, Config{})
		s.change(func(s *serverState) { s.conn.Close(); s.tuner = 1 })
		time.Sleep(time.Second)
		if err := hear(t, s, r, loud); err == nil || !strings.Contains(err.Error(), "now E4000") {
			t.Errorf("got %v", err)
		}
	})
}

func TestBiasEndsWithClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer()
		r := s.open(t, Config{BiasTee: true})
		before := s.state().settings[rtl.SetBiasTee]
		r.Close()
		if after := s.state().settings[rtl.SetBiasTee]; before != 1 || after != 0 {
			t.Errorf("the bias tee went from %d to %d", before, after)
		}
	})
}

func TestARaisedRetuneLeavesTimeToOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer()
		s.stamped = true
		if err := hear(t, s, s.open(t, Config{Latency: radio.Latency{Retune: 2 * time.Second}}), loud); err != nil {
			t.Error(err)
		}
	})
}

// openOn opens a server that sends the given bytes and then falls silent.
func openOn(t *testing.T, sent []byte) (err error) {
	synctest.Test(t, func(t *testing.T) {
		_, err = open(t.Context(), func(context.Context, string, string) (net.Conn, error) {
			client, conn := net.Pipe()
			go conn.Write(sent)          //nolint:errcheck // the client may hang up
			go io.Copy(io.Discard, conn) //nolint:errcheck // likewise
			return client, nil
		}, Config{SampleRate: 250 * radio.KHz})
	})
	return err
}

func TestOpenExplainsABadServer(t *testing.T) {
	for sent, want := range map[string]string{
		"":                                     "one client at a time",
		"HTTP/1.1 400 Bad Request":             `begins with "HTTP"`,
		"RTL0\x00\x00\x00\x00\x00\x00\x00\x00": "tuner (type 0)",
		"RTL0\x00\x00\x00\x05\x00\x00\x00\x1d": "no samples",
	} {
		if err := openOn(t, []byte(sent)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", sent, err, want)
		}
	}
	s := newServer()
	s.down = true
	if _, err := open(t.Context(), s.dial, Config{}); !errors.Is(err, radio.ErrNotFound) || !errors.Is(openOn(t, nil), radio.ErrBusy) {
		t.Errorf("an absent server gave %v, and a silent one %v", err, openOn(t, nil))
	}
	if _, err := Open(t.Context(), Config{Address: "pi"}); err == nil || !strings.Contains(err.Error(), "not a host and port") {
		t.Errorf("got %v", err)
	}
}

func FuzzServer(f *testing.F) {
	f.Add(rtl.AppendHeader(nil, rtl.R820T))
	f.Add(append(rtl.AppendHeader(nil, 1), make([]byte, 5000)...))
	f.Fuzz(func(t *testing.T, sent []byte) {
		if openOn(t, sent) == nil {
			t.Error("bytes that came all at once were taken for a live radio")
		}
	})
}
