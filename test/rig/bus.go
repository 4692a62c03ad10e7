//go:build linux

package rig

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// These mirror libusb/standin.c.
const (
	opList = iota + 1
	opOpen
	opEvents
	opClaim
	opRelease
	opDriverActive
	opDetachDriver
	opString
	opControl
	opSubmit
	opCancel
)

type request struct {
	Op, ID, Type, Code, Value, Index, Size, TimeoutMS, Length uint32
}

type reply struct {
	status int32
	id     uint32
	data   []byte
}

type listing struct {
	ID                          uint32
	Vendor, Product, Release, _ uint16
}

// libusb's errors, its statuses of a transfer, and the direction bit.
const (
	errAccess   = -3
	errNoDevice = -4
	errBusy     = -6
	errTimeout  = -7
	errStall    = -9

	transferCompleted = 0
	transferCancelled = 3

	directionIn = 0x80
)

// handle is one program's opening of a device.
type handle struct {
	device *Device
	plug   uint32 // the device's id when it was opened
	// completions holds finished transfers for a program that may be frozen. It is never closed,
	// and has room for more transfers than any library keeps in flight.
	completions chan reply
	// life ends when the program closes the device or the device is unplugged.
	life context.Context
}

func (r *Rig) accept(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		r.tasks.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(r.ctx, func() { conn.Close() })()
			in := bufio.NewReader(conn)
			switch first, _, _ := readRequest(in); first.Op {
			case opList:
				send(conn, r.list())
			case opOpen:
				r.serveRequests(conn, in, first.ID)
			case opEvents:
				r.serveEvents(conn, first.ID)
			}
		})
	}
}

func readRequest(in io.Reader) (q request, data []byte, err error) {
	if err := binary.Read(in, binary.NativeEndian, &q); err != nil {
		return request{}, nil, err
	}
	data = make([]byte, q.Length)
	_, err = io.ReadFull(in, data)
	return q, data, err
}

// send ignores failure, since whoever reads from a program sees it go.
func send(conn net.Conn, r reply) {
	header, _ := binary.Append(nil, binary.NativeEndian, [3]uint32{uint32(r.status), r.id, uint32(len(r.data))})
	_, _ = (&net.Buffers{header, r.data}).WriteTo(conn)
}

func (r *Rig) list() (list reply) {
	for _, d := range r.allDevices() {
		if l := d.listing(); l.ID != 0 {
			list.status++
			list.data, _ = binary.Append(list.data, binary.NativeEndian, l)
		}
	}
	return list
}

func (r *Rig) serveRequests(conn net.Conn, in io.Reader, plug uint32) {
	var device *Device
	for _, d := range r.allDevices() {
		if d.listing().ID == plug {
			device = d
		}
	}
	switch {
	case device == nil:
		send(conn, reply{status: errNoDevice})
		return
	case device.options.Forbidden:
		send(conn, reply{status: errAccess})
		return
	}
	life, end := context.WithCancel(device.plugged())
	defer end()
	h, id := &handle{device: device, plug: plug, completions: make(chan reply, 1024), life: life}, r.newID()
	r.mu.Lock()
	r.handles[id] = h
	r.mu.Unlock()
	defer device.release(h)
	send(conn, reply{status: int32(id)})

	for {
		q, data, err := readRequest(in)
		if err != nil {
			return
		}
		switch q.Op {
		case opSubmit:
			device.submit(h, q, data)
		case opCancel:
			device.cancel(h, q.ID)
		case opControl:
			h.control(conn, q, data)
		default:
			send(conn, device.manage(h, q))
		}
	}
}

// control answers a control transfer. One that hangs must not hold up the cancels behind it.
func (h *handle) control(conn net.Conn, q request, data []byte) {
	d := h.device
	recovered := d.recovered()
	if recovered == nil {
		send(conn, d.control(h, q, data))
		return
	}
	var timeout <-chan time.Time
	if q.TimeoutMS > 0 {
		timeout = time.After(time.Duration(q.TimeoutMS) * time.Millisecond)
	}
	d.rig.tasks.Go(func() {
		select {
		case <-recovered:
			send(conn, d.control(h, q, data))
		case <-h.life.Done():
			send(conn, reply{status: errNoDevice})
		case <-timeout:
			send(conn, reply{status: errTimeout})
		}
	})
}

// serveEvents hangs up when the device is unplugged, which fails every transfer in flight.
func (r *Rig) serveEvents(conn net.Conn, id uint32) {
	r.mu.Lock()
	h := r.handles[id]
	delete(r.handles, id)
	r.mu.Unlock()
	send(conn, reply{})
	for {
		select {
		case completion := <-h.completions:
			send(conn, completion)
		case <-h.life.Done():
			return
		}
	}
}

// pause sleeps for less than the millisecond to which Go's timers round.
func pause(d time.Duration) {
	left := unix.NsecToTimespec(int64(d))
	for interrupted := d > 0; interrupted; {
		interrupted = errors.Is(unix.Nanosleep(&left, &left), unix.EINTR)
	}
}
