// Package port holds the ways in which traffic enters and leaves a link: a TUN interface, a pair
// of UDP ports, and generated packets that are checked on arrival.
package port

import (
	"context"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"

	"github.com/cogmac/cogmac/internal/config"
)

// These bound what waits to be written to the host. They allow for what the link can release at
// once, when one lost piece arrives and frees all that was held behind it.
const (
	maxWaitingBytes   = 8 << 20
	maxWaitingPackets = 1 << 14
)

// Port joins a link to the host's network.
type Port struct {
	name string
	conn io.ReadWriteCloser // one packet a call

	// Deliver writes to waiting and Run reads from it. It is never closed.
	waiting      chan []byte
	waitingBytes atomic.Int64
	undelivered  atomic.Uint64
}

// Open opens the port that a node's [link] section describes. It returns nil if there is none.
func Open(section config.Link) (*Port, error) {
	switch {
	case section.TUN != "":
		return openTUN(section.TUN, section.Address, section.MTU)
	case section.UDPListen != "" || section.UDPForward != "":
		return openUDP(section.UDPListen, section.UDPForward)
	}
	return nil, nil
}

func newPort(name string, conn io.ReadWriteCloser) *Port {
	return &Port{name: name, conn: conn, waiting: make(chan []byte, maxWaitingPackets)}
}

// String says what the port is, for a log.
func (p *Port) String() string { return p.name }

// Deliver passes a packet to the host, and keeps it until then. It never blocks, so it suits
// link.Config.Deliver.
func (p *Port) Deliver(packet []byte) {
	size := int64(len(packet))
	if p.waitingBytes.Add(size) <= maxWaitingBytes {
		select {
		case p.waiting <- packet:
			return
		default:
		}
	}
	p.waitingBytes.Add(-size)
	p.undelivered.Add(1)
}

// Undelivered counts the packets that crossed the link and that the host would not take.
func (p *Port) Undelivered() uint64 { return p.undelivered.Load() }

// Run moves packets until ctx ends, and then closes the port and returns nil. It calls send with
// each packet from the host, which send must copy.
func (p *Port) Run(ctx context.Context, send func(packet []byte)) error {
	running, stop := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	tasks.Go(func() { p.write(running) })
	tasks.Go(func() {
		<-running.Done()
		p.Close()
	})
	err := p.read(send)
	stop()
	tasks.Wait()
	if ctx.Err() != nil {
		return nil //nolint:nilerr // Closing the port is what made the read fail.
	}
	return fmt.Errorf("reading from %s: %w", p.name, err)
}

func (p *Port) read(send func([]byte)) error {
	buffer := make([]byte, math.MaxUint16)
	for {
		n, err := p.conn.Read(buffer)
		if err != nil {
			return err
		}
		send(buffer[:n])
	}
}

func (p *Port) write(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case packet := <-p.waiting:
			p.waitingBytes.Add(-int64(len(packet)))
			if _, err := p.conn.Write(packet); err != nil {
				p.undelivered.Add(1)
			}
		}
	}
}

// Close releases the port. It may be called more than once.
func (p *Port) Close() { _ = p.conn.Close() }
