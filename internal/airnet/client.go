package airnet

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/radio"
)

const (
	// An answer may be patienceTicks ticks overdue before the air counts as lost. A frozen client
	// misses all ticks but one, so it does not blame its own pause on the air.
	tick          = 200 * time.Millisecond
	patienceTicks = 10
	// helloTime allows for the air to compute its primaries' signals at a new sample rate.
	helloTime = 5 * time.Second
	// No simulated radio comes near these, past which a client's clock and timeouts would fail.
	maxSkewPPM    = 10_000
	maxSampleRate = 10 * radio.GHz
	maxLatency    = time.Hour
)

// client is one connection to an air.
type client struct {
	conn   net.Conn
	body   bytes.Buffer
	closed atomic.Bool
	// The radio's clock reads zero at origin, and runs at speed times the host's.
	origin time.Time
	speed  float64
}

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

// greet connects, says hello and decodes the answer.
func greet[T welcome | Score](ctx context.Context, dial dialer, socket string, h hello) (*client, T, error) {
	var answer T
	if socket == "" {
		socket = DefaultSocket()
	}
	conn, err := dial(ctx, "unix", socket)
	if err != nil {
		return nil, answer, fmt.Errorf("no air to attach to (%w): start one with `cogmac air SCENARIO.toml --socket %s`", err, socket)
	}
	c := &client{conn: conn, origin: time.Now(), speed: 1}
	h.Version = version
	body, err := c.exchange(ctx, helloTime, func() error { return writeJSON(conn, kindHello, h) })
	if err == nil {
		err = json.Unmarshal(body, &answer)
	}
	if err != nil {
		conn.Close()
		return nil, answer, fmt.Errorf("air at %s: %w", socket, err)
	}
	return c, answer, nil
}

// attach is greet for a radio or an antenna, whose clock it takes on.
func attach(ctx context.Context, dial dialer, socket string, h hello) (*client, radio.Info, error) {
	c, w, err := greet[welcome](ctx, dial, socket, h)
	if err != nil {
		return nil, radio.Info{}, err
	}
	if math.Abs(w.SkewPPM) > maxSkewPPM || w.Now.Abs() > farthest {
		return nil, radio.Info{}, c.lose(fmt.Errorf("a clock that reads %v and is %g ppm fast makes no sense", w.Now, w.SkewPPM))
	}
	ours, monotonic := together(c.Now)
	since := monotonic - w.Monotonic
	if since < -time.Millisecond || since > time.Hour {
		c.Close()
		return nil, radio.Info{}, errors.New("the air's monotonic clock is not ours: run both on one host, in one time namespace")
	}
	// The welcome was written after we dialled and before now.
	since = min(max(since, 0), ours)
	c.speed = 1 + w.SkewPPM/1e6
	c.origin = c.origin.Add(ours - since - time.Duration(float64(w.Now)/c.speed))
	return c, w.Info, nil
}

// Now returns the time by the radio's clock.
func (c *client) Now() time.Duration { return time.Duration(float64(time.Since(c.origin)) * c.speed) }

// Wait returns once Now has reached until, or ctx has ended.
func (c *client) Wait(ctx context.Context, until time.Duration) error {
	for now := c.Now(); now < until && ctx.Err() == nil; now = c.Now() {
		select {
		case <-time.After(until - now):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// Close leaves the air.
func (c *client) Close() error {
	c.closed.Store(true)
	c.conn.Close()
	return nil
}

// ask makes one request, whose answer is due at the time due, and copies its samples to dst.
func (c *client) ask(ctx context.Context, k kind, r request, due time.Duration, src, dst []byte) (outcome, error) {
	body, err := c.exchange(ctx, due, func() error { return writeMessage(c.conn, k, fixed(r), src) })
	if err != nil {
		return outcome{}, err
	}
	result, samples, err := cutFixed[outcome](body)
	if err != nil || len(samples) != len(dst) {
		return outcome{}, c.lose(fmt.Errorf("an answer of %d bytes makes no sense", len(body)))
	}
	copy(dst, samples)
	return result, nil
}

// exchange sends a message and returns the body of its answer, which is valid until the next.
func (c *client) exchange(ctx context.Context, due time.Duration, send func() error) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var k kind
	sent, answered := make(chan struct{}), make(chan error, 1)
	go func() {
		err := send()
		close(sent)
		if err == nil {
			k, err = readMessage(c.conn, &c.body, maxReply)
		}
		answered <- err
	}()

	switch err := c.await(ctx, due, sent, answered); {
	case err != nil && ctx.Err() != nil:
		c.conn.Close()
		return nil, ctx.Err()
	case err != nil:
		return nil, c.lose(err)
	case k == kindAnswer:
		return c.body.Bytes(), nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case k == kindFailure:
		return nil, decodeFailure(c.body.Bytes())
	}
	return nil, c.lose(fmt.Errorf("a message of kind %q makes no sense", rune(k)))
}

// await returns the result of an exchange, cutting it off if the air is too slow to answer or to
// cancel. Nothing of the exchange is running when it returns.
func (c *client) await(ctx context.Context, due time.Duration, sent <-chan struct{}, answered <-chan error) error {
	ended, ticks := ctx.Done(), time.Tick(tick)
	var cancellable <-chan struct{}
	for overdue := 0; overdue <= patienceTicks; {
		select {
		case err := <-answered:
			return err
		case <-ended:
			ended, cancellable, due, overdue = nil, sent, -farthest, patienceTicks-1
		case <-cancellable:
			cancellable = nil
			_ = c.conn.SetWriteDeadline(time.Now().Add(tick))
			_ = writeMessage(c.conn, kindCancel) // if it fails, so does the answer
			_ = c.conn.SetWriteDeadline(time.Time{})
		case <-ticks:
			if c.Now() > due {
				overdue++
			}
		}
	}
	c.conn.Close()
	if err := <-answered; !errors.Is(err, net.ErrClosed) && err != nil {
		return err
	}
	return fmt.Errorf("no answer for %v", patienceTicks*tick)
}

// lose gives the connection up.
func (c *client) lose(cause error) error {
	c.conn.Close()
	if c.closed.Load() {
		return radio.ErrClosed
	}
	return fmt.Errorf("%w: the air has gone (%w)", radio.ErrLost, cause)
}
