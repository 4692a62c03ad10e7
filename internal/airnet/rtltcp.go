package airnet

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

// rtlLump is how much is sent to an rtl_tcp client at once.
const rtlLump = 10 * time.Millisecond

// ServeRTLTCP lets rtl_tcp clients listen to the air until ctx ends, and closes the listener. Each
// gets a dongle of its own, which obeys frequency and sample rate and has a fixed gain.
func (s *Server) ServeRTLTCP(ctx context.Context, l net.Listener) error {
	return s.accept(ctx, l, func(ctx context.Context, conn net.Conn) {
		s.Log.Info("rtl_tcp client attached", "address", conn.RemoteAddr())
		defer s.Log.Info("rtl_tcp client left", "address", conn.RemoteAddr())
		d := newDongle()

		var commands sync.WaitGroup
		defer commands.Wait()
		defer conn.Close()
		commands.Go(func() { d.obey(conn) })
		_ = d.stream(ctx, s.Air, conn) // a client leaves by hanging up
	})
}

// dongle holds what an rtl_tcp client has asked for, in hertz.
type dongle struct{ center, rate atomic.Uint32 }

// newDongle returns one that is set as rtl_tcp starts.
func newDongle() *dongle {
	d := new(dongle)
	d.center.Store(100e6)
	d.rate.Store(2048e3)
	return d
}

func (d *dongle) obey(commands io.Reader) {
	for {
		c, err := rtl.ReadCommand(commands)
		switch {
		case err != nil:
			return
		case c.Code == rtl.SetFrequency:
			d.center.Store(c.Value)
		case c.Code == rtl.SetSampleRate && rtl.SupportsRate(radio.Hz(c.Value)):
			d.rate.Store(c.Value)
		}
	}
}

func (d *dongle) stream(ctx context.Context, air *hwsim.Air, w io.Writer) error {
	if _, err := w.Write(rtl.AppendHeader(nil, rtl.R820T)); err != nil {
		return err
	}
	for {
		rate := radio.Hz(d.rate.Load())
		antenna, err := air.NewAntenna(hwsim.FrontEnd{Site: "monitor", SampleRate: rate, Format: radio.CU8})
		if err != nil {
			return err
		}
		lump := radio.MakeSamples(radio.CU8, int(rate.Samples(rtlLump)))
		for next := rate.Samples(antenna.Now()); rate == radio.Hz(d.rate.Load()); next += int64(lump.Len()) {
			// A client that has fallen this far behind loses samples, as it would on rtl_tcp.
			if now := antenna.Now(); now-rate.Duration(next) > hwsim.History/2 {
				next = rate.Samples(now)
			}
			if err := air.Clock().SleepUntil(ctx, rate.Duration(next+int64(lump.Len()))); err != nil {
				return err
			}
			antenna.Hear(radio.Hz(d.center.Load()), rate.Duration(next), lump)
			if _, err := w.Write(lump.Bytes); err != nil {
				return err
			}
		}
	}
}
