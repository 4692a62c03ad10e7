package rtltcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

const (
	connectLimit = 3 * time.Second
	// The pause between attempts doubles from minBackoff, and is reset by a connection that lasts.
	minBackoff, maxBackoff = 100 * time.Millisecond, 5 * time.Second
)

// setupTime allows for the server to apply all the settings.
func (r *Radio) setupTime() time.Duration { return r.info.Latency.Retune + 200*time.Millisecond }

// connect dials the server and reads its greeting.
func (r *Radio) connect(ctx context.Context) (net.Conn, rtl.Tuner, error) {
	limited, cancel := context.WithTimeout(ctx, connectLimit)
	defer cancel()
	conn, err := r.dial(limited, "tcp", r.config.address())
	if err != nil {
		return nil, 0, cmp.Or(ctx.Err(), fmt.Errorf("%w: check that rtl_tcp is running there (%w)", radio.ErrNotFound, err))
	}
	keep := context.AfterFunc(limited, func() { conn.Close() })
	tuner, err := rtl.ReadHeader(conn)
	switch {
	case !keep() && ctx.Err() != nil:
		err = ctx.Err()
	case limited.Err() != nil:
		err = fmt.Errorf("%w: no greeting in %v; rtl_tcp serves one client at a time, so stop any other", radio.ErrBusy, connectLimit)
	case err != nil:
		err = fmt.Errorf("no rtl_tcp greeting: %w", err)
	default:
		return conn, tuner, nil
	}
	conn.Close()
	return nil, 0, err
}

// maintain serves conn and those that replace it, until ctx ends.
func (r *Radio) maintain(ctx context.Context, conn net.Conn) {
	defer close(r.done)
	backoff := minBackoff
	for {
		if conn != nil {
			began := r.Now()
			err := r.serve(ctx, conn)
			if ctx.Err() != nil {
				return
			}
			r.stream.Fail(err)
			if r.Now()-began > maxBackoff {
				backoff = minBackoff
			}
		}
		if r.Wait(ctx, r.Now()+backoff) != nil {
			return
		}
		backoff = min(2*backoff, maxBackoff)
		conn = r.reconnect(ctx)
	}
}

// reconnect returns a new connection to the same kind of dongle, or nil.
func (r *Radio) reconnect(ctx context.Context) net.Conn {
	conn, tuner, err := r.connect(ctx)
	if err == nil && tuner != r.tuner {
		conn.Close()
		err = fmt.Errorf("its tuner is now %v, not %v", tuner, r.tuner)
	}
	if err != nil {
		if ctx.Err() == nil {
			r.stream.Fail(err)
		}
		return nil
	}
	return conn
}

// serve sets the dongle up and takes its samples until that fails.
func (r *Radio) serve(ctx context.Context, conn net.Conn) error {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	defer func() {
		conn.Close()
		r.mu.Lock()
		defer r.mu.Unlock()
		r.conn = nil
	}()
	if err := r.setUp(conn); err != nil {
		return err
	}

	buf := make([]byte, rtl.TCPLump)
	limit := patience + r.info.Latency.Delivery + r.info.Latency.Slack
	// The first samples may be at the last client's rate, which would spoil the dating. Whole
	// samples are thrown away, to keep I and Q in step.
	for until := r.Now() + r.setupTime(); r.Now() < until; {
		_ = conn.SetReadDeadline(time.Now().Add(limit))
		if _, err := io.ReadFull(conn, buf[:4096]); err != nil {
			return explain(err, limit)
		}
	}
	r.stream.Reset()
	for {
		_ = conn.SetReadDeadline(time.Now().Add(limit))
		n, err := conn.Read(buf)
		if err != nil {
			return explain(err, limit)
		}
		if err := r.stream.Push(buf[:n]); err != nil {
			return fmt.Errorf("%w; the network may be too slow for a rate of %v", err, r.info.SampleRate)
		}
	}
}

func explain(err error, limit time.Duration) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("no samples for %v", limit.Round(time.Millisecond))
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the server closed the connection")
	}
	return err
}

// setUp sends every setting, since the server keeps those of its last client.
func (r *Radio) setUp(conn net.Conn) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	commands := []rtl.Command{
		// Leaving direct sampling sets the tuner up afresh, so it goes first.
		{Code: rtl.SetDirectSampling, Value: 0},
		{Code: rtl.SetSampleRate, Value: uint32(r.info.SampleRate)},
		{Code: rtl.SetPPM, Value: uint32(rtl.WholePPM(r.config.PPM))},
		{Code: rtl.SetTestMode, Value: 0},
		{Code: rtl.SetManualGain, Value: 1},
		{Code: rtl.SetGain, Value: uint32(rtl.Tenths(r.info.Gain))},
		{Code: rtl.SetDigitalAGC, Value: 0},
		{Code: rtl.SetBiasTee, Value: uint32(rtl.Switch(r.biasTee))},
	}
	if r.center != 0 {
		commands = append(commands, r.frequency())
	}
	r.conn = conn
	return send(conn, commands...)
}

func send(conn net.Conn, commands ...rtl.Command) error {
	var message []byte
	for _, c := range commands {
		message = c.Append(message)
	}
	_ = conn.SetWriteDeadline(time.Now().Add(patience))
	_, err := conn.Write(message)
	return err
}
