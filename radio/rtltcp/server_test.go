package rtltcp

import (
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

const (
	ms          = time.Millisecond
	loud, quiet = 915 * radio.MHz, 868 * radio.MHz
	testRate    = 1024 * radio.KHz
)

// serverState is what a test may see and change of the server.
type serverState struct {
	settings map[rtl.Code]uint32
	dials    []time.Time
	conn     net.Conn

	tuner rtl.Tuner
	down  bool
	// Until stalledUntil nothing crosses the link either way, though the dongle keeps sampling.
	stalledUntil time.Time
	// perLump is the least time that the link takes to carry a lump.
	perLump time.Duration
	// toDrop is how many lumps the server is yet to lose.
	toDrop int
	// stamped replaces the signal with the millisecond of each sample, and its megahertz.
	stamped bool
}

// server plays rtl_tcp and the link to it, in virtual time.
type server struct {
	began time.Time
	mu    sync.Mutex
	serverState
}

func newServer() *server {
	s := &server{began: time.Now(), serverState: serverState{tuner: rtl.R820T}}
	s.forget()
	return s
}

func (s *serverState) forget() {
	s.settings = map[rtl.Code]uint32{rtl.SetFrequency: 100e6, rtl.SetSampleRate: 2048e3}
}

func (s *server) state() serverState {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := s.serverState
	state.settings = maps.Clone(state.settings)
	return state
}

func (s *server) change(change func(*serverState)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.serverState)
}

func (s *server) open(t *testing.T, c Config) *Radio {
	t.Helper()
	c.SampleRate = testRate
	r, err := open(t.Context(), s.dial, c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		r.Close()
		time.Sleep(time.Minute) // for the server to notice
	})
	return r
}

func (s *server) dial(context.Context, string, string) (net.Conn, error) {
	s.change(func(s *serverState) { s.dials = append(s.dials, time.Now()) })
	if s.state().down {
		return nil, errors.New("connection refused")
	}
	client, conn := net.Pipe()
	s.change(func(s *serverState) { s.conn = conn })
	commands, lumps, gone := make(chan rtl.Command, 100), make(chan []byte, 500), make(chan struct{})
	go func() {
		defer close(gone)
		defer close(commands)
		for c, err := rtl.ReadCommand(conn); err == nil; c, err = rtl.ReadCommand(conn) {
			commands <- c
		}
	}()
	go func() {
		for c := range commands {
			time.Sleep(time.Until(s.state().stalledUntil))
			time.Sleep(20 * ms)
			s.change(func(s *serverState) { s.settings[c.Code] = c.Value })
		}
	}()
	go s.sample(lumps, gone)
	go func() {
		_, _ = conn.Write(rtl.AppendHeader(nil, s.state().tuner))
		for lump := range lumps {
			time.Sleep(time.Until(s.state().stalledUntil))
			time.Sleep(s.state().perLump)
			// A read may end between I and Q.
			_, _ = conn.Write(lump[:4097])
			if _, err := conn.Write(lump[4097:]); err != nil {
				return
			}
		}
	}()
	return client, nil
}

func (s *server) sample(lumps chan<- []byte, gone <-chan struct{}) {
	defer close(lumps)
	const step = 2048 // bytes
	for {
		var lump []byte
		for len(lump) < rtl.TCPLump {
			state := s.state()
			center, pattern := radio.Hz(state.settings[rtl.SetFrequency]), []byte{128, 128, 128, 128}
			if state.stamped {
				pattern = binary.BigEndian.AppendUint16(nil, uint16(time.Since(s.began)/ms))
				pattern = binary.BigEndian.AppendUint16(pattern, uint16(center/radio.MHz))
			} else if center == loud {
				pattern = []byte{200, 200, 50, 50}
			}
			lump = append(lump, slices.Repeat(pattern, step/4)...)
			select {
			case <-time.After(radio.Hz(state.settings[rtl.SetSampleRate]).Duration(step / 2)):
			case <-gone:
				return
			}
		}
		if s.state().toDrop > 0 {
			s.change(func(s *serverState) { s.toDrop-- })
			continue
		}
		lumps <- lump
	}
}
