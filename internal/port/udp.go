package port

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
)

// openUDP returns a port that sends over the link each datagram that arrives at listen, and sends
// each packet from the link to forward. With no forward address, packets go back to whoever sent
// the latest datagram. With no listen address, the system picks a port, and only replies from the
// forward address are taken. Both are host:port.
func openUDP(listen, forward string) (*Port, error) {
	c := &udpConn{fixed: forward != ""}
	if c.fixed {
		to, err := net.ResolveUDPAddr("udp", forward)
		if err != nil {
			return nil, fmt.Errorf("UDP address to forward to: %w", err)
		}
		// No host, or 0.0.0.0, means this one, whose replies come from its loopback address.
		if to.IP.Equal(net.IPv6unspecified) {
			to.IP = net.IPv6loopback
		} else if to.IP == nil || to.IP.IsUnspecified() {
			to.IP = net.IPv4(127, 0, 0, 1)
		}
		target := unmapped(to.AddrPort())
		c.to.Store(&target)
	}
	local, err := c.localAddress(listen)
	if err != nil {
		return nil, err
	}
	if c.UDPConn, err = net.ListenUDP("udp", local); err != nil {
		return nil, fmt.Errorf("opening the UDP port: %w", err)
	}
	if err := c.openSender(); err != nil {
		return nil, errors.Join(fmt.Errorf("opening a UDP port to forward from: %w", err), c.UDPConn.Close())
	}
	name := "UDP " + c.LocalAddr().String()
	if c.fixed {
		name += " to " + c.to.Load().String()
	}
	return newPort(name, c), nil
}

// udpConn is not connected, so a forward address at which nobody listens yet causes no errors.
type udpConn struct {
	*net.UDPConn
	// sender is the listening socket, unless that cannot reach the forward address.
	sender      *net.UDPConn
	to          atomic.Pointer[netip.AddrPort]
	fixed       bool
	repliesOnly bool
}

func (c *udpConn) localAddress(listen string) (*net.UDPAddr, error) {
	switch {
	case listen != "":
		local, err := net.ResolveUDPAddr("udp", listen)
		if err != nil {
			return nil, fmt.Errorf("UDP address to listen on: %w", err)
		}
		return local, nil
	case !c.fixed:
		return nil, errors.New("a UDP port needs an address to listen on, one to forward to, or both")
	}
	c.repliesOnly = true
	if to := c.to.Load().Addr(); to.IsLoopback() {
		return &net.UDPAddr{IP: to.AsSlice()}, nil
	}
	return &net.UDPAddr{}, nil
}

func (c *udpConn) openSender() (err error) {
	c.sender = c.UDPConn
	if c.fixed && !reaches(unmapped(c.LocalAddr().(*net.UDPAddr).AddrPort()).Addr(), c.to.Load().Addr()) {
		c.sender, err = net.ListenUDP("udp", nil)
	}
	return err
}

// reaches reports whether a socket that is bound to one address can send to another.
func reaches(from, to netip.Addr) bool {
	return from.IsUnspecified() || from.Is4() == to.Is4() && (to.IsLoopback() || !from.IsLoopback())
}

func unmapped(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

func (c *udpConn) Read(packet []byte) (int, error) {
	for {
		n, from, err := c.ReadFromUDPAddrPort(packet)
		if err != nil {
			return 0, err
		}
		from = unmapped(from)
		if !c.fixed {
			c.to.Store(&from)
		}
		if !c.repliesOnly || from == *c.to.Load() {
			return n, nil
		}
	}
}

func (c *udpConn) Write(packet []byte) (int, error) {
	to := c.to.Load()
	if to == nil {
		return 0, errors.New("nobody has sent a datagram yet")
	}
	return c.sender.WriteToUDPAddrPort(packet, *to)
}

func (c *udpConn) Close() error {
	if c.sender != c.UDPConn {
		_ = c.sender.Close()
	}
	return c.UDPConn.Close()
}
