// Package rtltcp receives from an RTL-SDR dongle behind an rtl_tcp server, in plain Go.
//
// The protocol has no timestamps and no replies, and a server queues half a minute of samples for
// a slow client. So samples are dated by their count against the clock, which gives backlog its true
// age, and a connection that stays behind is replaced. Both automatic gain controls stay off.
package rtltcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/lumps"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

const (
	defaultAddress = "127.0.0.1:1234"
	// tuneTime allows for a command's way to the server over a local network, the tuner, and the
	// samples' way back.
	tuneTime = 120 * time.Millisecond
	// tolerance is how unevenly a healthy connection may deliver.
	tolerance = 20 * time.Millisecond
	// patience is how long a server may be silent or behind before its connection is replaced.
	patience = time.Second
)

// Config names a server and sets up its dongle.
type Config struct {
	// Address is the server's host and port. Empty means 127.0.0.1:1234.
	Address string
	// SampleRate is above 225 and up to 300 kHz, or above 0.9 and up to 3.2 MHz. Zero means 2.048 MHz.
	SampleRate radio.Hz
	// Gain is the tuner's gain, which becomes the nearest that it has.
	Gain radio.DB
	// PPM is how fast the crystal runs, in parts per million. It becomes the nearest whole number.
	PPM float64
	// BiasTee puts power on the antenna port of a dongle that can, until Close.
	BiasTee bool
	// Latency raises the latencies that the radio declares and allows for, where the network
	// has proved slower than that. It cannot lower them.
	Latency radio.Latency
}

// Info checks c and describes the radio that it would open, without connecting. It assumes the
// usual tuner, an R820T.
func (c Config) Info() (radio.Info, error) { return c.describe(rtl.R820T) }

func (c Config) address() string { return cmp.Or(c.Address, defaultAddress) }

func (c Config) describe(tuner rtl.Tuner) (radio.Info, error) {
	if _, port, err := net.SplitHostPort(c.address()); err != nil || port == "" {
		return radio.Info{}, fmt.Errorf("rtltcp: address %q is not a host and port, such as %s", c.Address, defaultAddress)
	}
	info, err := rtl.Describe(rtl.Settings{SampleRate: c.SampleRate, Gain: c.Gain, PPM: c.PPM}, tuner)
	if err != nil {
		return info, fmt.Errorf("rtltcp: %w", err)
	}
	// The server does not tell the dongle's serial number, so its address stands for it.
	info.Driver, info.Serial = "rtltcp", c.address()
	info.Latency = lumps.Slower(c.Latency, radio.Latency{
		Delivery: info.SampleRate.Duration(rtl.TCPLump/2) + tolerance,
		Retune:   tuneTime,
		Slack:    tolerance,
	})
	return info, nil
}

// Radio is a connection to a server. While the server is away, Receive returns radio.ErrLost and
// the Radio keeps reconnecting, less and less often. Close may be called from any goroutine.
type Radio struct {
	config Config
	info   radio.Info
	tuner  rtl.Tuner
	dial   dialer
	stream *lumps.Stream
	stop   context.CancelFunc
	done   chan struct{} // closed when the connection is no longer kept up

	mu     sync.Mutex
	conn   net.Conn // nil between connections
	center radio.Hz
	// biasTee is the setting for the next connection, which may come while the Radio is closing.
	biasTee bool
}

var (
	_ radio.Receiver    = (*Radio)(nil)
	_ radio.DropCounter = (*Radio)(nil)
)

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

// Open connects to a server and returns once its samples flow at the right rate.
func Open(ctx context.Context, c Config) (*Radio, error) {
	return open(ctx, new(net.Dialer).DialContext, c)
}

func open(ctx context.Context, dial dialer, c Config) (*Radio, error) {
	_, err := c.Info()
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	r := &Radio{config: c, dial: dial, biasTee: c.BiasTee, done: make(chan struct{})}
	conn, tuner, err := r.connect(ctx)
	if err != nil {
		return nil, r.named(err)
	}
	if r.info, err = c.describe(tuner); err != nil {
		conn.Close()
		return nil, err
	}
	lump := r.info.SampleRate.Duration(rtl.TCPLump / 2)
	r.stream = lumps.NewStream(lumps.Config{
		Format:    r.info.Format,
		Rate:      r.info.SampleRate,
		History:   time.Second + lump,
		Lump:      lump,
		Tolerance: r.info.Latency.Slack,
		Warmup:    r.setupTime(),
		Patience:  patience + lump + r.info.Latency.Slack,
		Remote:    true,
	})
	r.tuner, r.info.Origin = tuner, r.stream.Origin

	var life context.Context
	life, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	go r.maintain(life, conn)
	// No sample counts until the server is set up, so that time must not use up the stream's patience.
	if err = r.Wait(ctx, r.setupTime()); err == nil {
		err = r.stream.AwaitSteady(ctx)
	}
	if err != nil {
		r.Close()
		return nil, r.named(err)
	}
	return r, nil
}

func (r *Radio) named(err error) error {
	return fmt.Errorf("rtltcp: server %s: %w", r.config.address(), err)
}

// Info implements radio.Receiver.
func (r *Radio) Info() radio.Info { return r.info }

// Now implements radio.Receiver.
func (r *Radio) Now() time.Duration { return r.stream.Now() }

// Wait implements radio.Receiver.
func (r *Radio) Wait(ctx context.Context, until time.Duration) error {
	return r.stream.Wait(ctx, until)
}

// Drops returns how many times the samples' timing has shown that some were lost. Most losses end
// the connection, and so show as radio.ErrLost instead.
func (r *Radio) Drops() int64 { return r.stream.Gaps() }

// Receive implements radio.Receiver.
func (r *Radio) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (capture radio.Capture, err error) {
	if err := cmp.Or(rtl.CheckCenter(r.info, center), ctx.Err()); err != nil {
		return capture, err
	}
	// Commands that pile up at a server that is not ready would be carried out who knows when.
	if err = r.stream.AwaitSteady(ctx); err == nil {
		r.tune(center)
		capture, err = r.stream.Read(ctx, from, dst)
	}
	if errors.Is(err, radio.ErrLost) {
		err = r.named(err)
	}
	return capture, err
}

// tune asks for center now, or with the next connection.
func (r *Radio) tune(center radio.Hz) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if center == r.center {
		return
	}
	r.center = center
	if r.conn != nil {
		if err := send(r.conn, r.frequency()); err != nil {
			r.stream.Fail(err)
			r.conn.Close()
		}
	}
	r.stream.Settle(r.info.Latency.Retune)
}

func (r *Radio) frequency() rtl.Command {
	return rtl.Command{Code: rtl.SetFrequency, Value: uint32(math.Round(float64(r.center)))}
}

// Close implements radio.Receiver.
func (r *Radio) Close() error {
	r.stream.Close()
	if r.config.BiasTee && r.switchBiasTeeOff() {
		time.Sleep(r.info.Latency.Retune) // a server that sees its client go drops the commands that are waiting
	}
	r.stop()
	<-r.done
	return nil
}

// switchBiasTeeOff reports whether the command could be sent. The server would leave the power on.
func (r *Radio) switchBiasTeeOff() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.biasTee = false
	return r.conn != nil && send(r.conn, rtl.Command{Code: rtl.SetBiasTee, Value: 0}) == nil
}
