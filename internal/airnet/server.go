package airnet

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
)

const (
	// maxClients bounds the connections on one listener, and with them the air's memory.
	maxClients = 256
	helloLimit = 5 * time.Second
	// maxSocketPath is what fits in a Unix socket's address on Linux and macOS alike.
	maxSocketPath = 103
)

// DefaultSocket returns where the air listens unless told otherwise.
func DefaultSocket() string { return filepath.Join(os.TempDir(), "cogmac-air.sock") }

// Listen opens the socket. It replaces one that a killed air left behind, and nothing else.
func Listen(path string) (net.Listener, error) {
	if len(path) > maxSocketPath {
		return nil, badinput.Mark(fmt.Errorf("socket path %s is %d bytes long, and the limit is %d", path, len(path), maxSocketPath))
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != os.ModeSocket {
			return nil, badinput.Mark(fmt.Errorf("%s exists and is not a socket: choose another path", path))
		}
		conn, err := net.Dial("unix", path)
		if err == nil {
			conn.Close()
			return nil, fmt.Errorf("another process is listening on %s: stop it, or choose another path", path)
		}
		if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // if it stays, listening says so
		}
	}
	listener, err := net.Listen("unix", path)
	if errors.Is(err, os.ErrNotExist) {
		err = badinput.Mark(err)
	}
	return listener, err
}

// Server lets other processes use an air that runs on the wall clock. Each client has goroutines
// and buffers of its own, so one that freezes, dies or talks nonsense holds up no other.
type Server struct {
	Air *hwsim.Air
	// Channels are the air's, in order.
	Channels []radio.Band
	// Slot is that of the slotted primaries, or zero if there is none.
	Slot time.Duration
	// Radio describes the radio that a client gets for its choice.
	Radio func(RadioChoice) (hwsim.RadioConfig, error)
	Log   *slog.Logger

	attached atomic.Int64
}

// Serve answers clients until ctx ends, and closes the listener.
func (s *Server) Serve(ctx context.Context, l net.Listener) error { return s.accept(ctx, l, s.serve) }

func (s *Server) accept(ctx context.Context, l net.Listener, serve func(context.Context, net.Conn)) error {
	var clients sync.WaitGroup
	defer clients.Wait()
	defer l.Close()
	life, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(life, func() { l.Close() })

	places := make(chan struct{}, maxClients)
	for {
		conn, err := l.Accept()
		if err != nil {
			if ctx.Err() != nil {
				err = nil
			}
			return err
		}
		select {
		case places <- struct{}{}:
		default:
			s.Log.Warn("turned a client away", "limit", maxClients)
			conn.Close()
			continue
		}
		clients.Go(func() {
			defer func() { <-places }()
			defer conn.Close()
			defer context.AfterFunc(life, func() { conn.Close() })()
			serve(life, conn)
		})
	}
}

func (s *Server) serve(ctx context.Context, conn net.Conn) {
	h, err := readHello(conn)
	var session session
	var w welcome
	switch {
	case err != nil:
	case h.Radio != nil:
		session, w, err = s.newRadioSession(*h.Radio)
	case h.Antenna != nil:
		session, w, err = s.newAntennaSession(*h.Antenna)
	default:
		_ = writeJSON(conn, kindAnswer, s.Score())
		return
	}
	if err != nil {
		_ = writeMessage(conn, kindFailure, encodeFailure(err))
		return
	}
	s.attached.Add(1)
	defer s.attached.Add(-1)
	if h.Radio != nil {
		s.Log.Info("radio attached", "role", h.Radio.Role, "sample_rate", w.Info.SampleRate)
		defer s.Log.Info("radio left", "role", h.Radio.Role)
	}
	if writeJSON(conn, kindAnswer, w) == nil {
		converse(ctx, conn, session)
	}
}

func readHello(conn net.Conn) (hello, error) {
	_ = conn.SetReadDeadline(time.Now().Add(helloLimit))
	defer conn.SetReadDeadline(time.Time{}) //nolint:errcheck // it fails only if reading does too
	var body bytes.Buffer
	k, err := readMessage(conn, &body, maxHello)
	if err != nil {
		return hello{}, err
	}
	return parseHello(k, body.Bytes())
}

func parseHello(k kind, body []byte) (h hello, err error) {
	// The version is read alone first, since another version's hello may have another shape.
	var head struct{ Version int }
	if k != kindHello || json.Unmarshal(body, &head) != nil {
		return h, errors.New("this socket is a cogmac air, and that was no hello")
	}
	if head.Version != version {
		return h, fmt.Errorf("the air speaks protocol version %d and the client %d: run the same release of cogmac for both", version, head.Version)
	}
	err = json.Unmarshal(body, &h)
	return h, err
}

func writeJSON[T hello | welcome | Score](conn net.Conn, k kind, v T) error {
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	return writeMessage(conn, k, body)
}

// converse answers requests. Each runs beside the reading, so that a cancel or a hang-up ends it.
func converse(ctx context.Context, conn net.Conn, s session) {
	var running sync.WaitGroup
	var body, next bytes.Buffer
	cancel := context.CancelFunc(func() {})
	defer func() {
		cancel()
		conn.Close()
		running.Wait()
	}()
	for {
		k, err := readMessage(conn, &next, maxBody)
		if err != nil {
			return
		}
		cancel()
		if k == kindCancel {
			continue
		}
		running.Wait()
		body, next = next, body
		requestCtx, cancelRequest := context.WithCancel(ctx)
		cancel = cancelRequest
		running.Go(func() { _ = s.reply(requestCtx, conn, k, body.Bytes()) }) // the reader sees a hang-up too
	}
}
