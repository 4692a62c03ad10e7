//go:build system && linux

package soak

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/port"
)

// flow is one direction of a link's traffic. Both of its ends are in the test, so a packet that
// comes twice is caught even if a daemon was restarted in between.
type flow struct {
	// entry is for one daemon's udp_listen, and exit for the other's udp_forward.
	entry, exit string
	verifier    port.Verifier
	// offered counts the packets sent, and reached is one more than the number of the last to arrive.
	offered, reached atomic.Uint64
}

func startFlow(t *testing.T, perSecond int) *flow {
	socket, vacated := listenUDP(t), listenUDP(t)
	vacated.Close()
	f := &flow{entry: vacated.LocalAddr().String(), exit: socket.LocalAddr().String()}
	var tasks sync.WaitGroup
	t.Cleanup(func() {
		socket.Close()
		tasks.Wait()
	})
	tasks.Go(func() {
		const batches = 10 // a second
		for generator := port.NewGenerator(1); t.Context().Err() == nil; time.Sleep(time.Second / batches) {
			for range perSecond / batches {
				_, _ = socket.WriteTo(generator.Next(), vacated.LocalAddr()) // the daemon may be dead
				f.offered.Add(1)
			}
		}
	})
	tasks.Go(func() {
		packet := make([]byte, 2*port.GeneratedSize)
		for {
			n, _, err := socket.ReadFrom(packet)
			if err != nil {
				return
			}
			f.verifier.Check(packet[:n])
			f.reached.Store(binary.BigEndian.Uint64(packet[8:]) + 1)
		}
	})
	return f
}

func listenUDP(t *testing.T) net.PacketConn {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return socket
}

// flowing returns a test of whether a packet that is offered from now on has arrived.
func (f *flow) flowing() func() bool {
	before := f.offered.Load()
	return func() bool { return f.reached.Load() > before }
}
