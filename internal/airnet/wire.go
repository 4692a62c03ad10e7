// Package airnet carries a simulated air over a Unix socket, so that separate processes, even in
// separate network namespaces, can put radios on it.
//
// Every message is a kind (1 byte), the length of its body (4 bytes, little-endian) and the body.
// A client opens with a hello, in JSON, that gives the protocol's version and asks for a radio, an
// antenna or the score. After the answer it makes one request at a time, each of which gets one
// reply. Only a cancel may be sent while a request is open, and it gets no reply of its own.
package airnet

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
)

const version = 1

type kind uint8

const (
	kindHello    kind = 'H' // hello; answered by a welcome or a Score, in JSON
	kindReceive  kind = 'R' // request; answered by an outcome and samples
	kindTransmit kind = 'T' // request and samples in the radio's format; answered by an outcome
	kindHear     kind = 'L' // like kindReceive, for an antenna
	kindEmit     kind = 'E' // like kindTransmit, for an antenna
	kindCancel   kind = 'C' // empty
	kindAnswer   kind = 'A'
	kindFailure  kind = 'F' // an index into causes, then text
)

// Limits on a message's body.
const (
	maxHello   = 4 << 10
	maxCapture = 1 << 20 // clients split longer ones
	maxBurst   = 8 << 20 // samples
	maxBody    = maxBurst*8 + 64
	maxReply   = maxCapture + maxHello
)

// hello asks for at most one of a radio and an antenna. With neither, it asks for the score.
type hello struct {
	Version int            `json:"version"`
	Radio   *RadioChoice   `json:"radio,omitempty"`
	Antenna *AntennaChoice `json:"antenna,omitempty"`
}

// RadioChoice says what kind of radio a client wants.
type RadioChoice struct {
	// Profile names its faults and delays. Empty leaves that to the air's scenario.
	Profile string `json:"profile"`
	// Role is the node's part in the link, which decides what it hears and how its crystal errs.
	Role string `json:"role"`
}

// AntennaChoice describes a bare front end, whose clock is the air's.
type AntennaChoice struct {
	Site       string       `json:"site"`
	SampleRate radio.Hz     `json:"sample_rate_hz"`
	Format     radio.Format `json:"format"`
	NoiseFloor radio.DB     `json:"noise_floor_dbfs"`
	DCOffset   float32      `json:"dc_offset"`
}

func (c AntennaChoice) frontEnd() hwsim.FrontEnd {
	return hwsim.FrontEnd{Site: c.Site, SampleRate: c.SampleRate, Format: c.Format, NoiseFloor: c.NoiseFloor, DCOffset: complex(c.DCOffset, 0)}
}

// welcome describes the radio, and ties its clock to the one that all processes on a host share.
type welcome struct {
	Info radio.Info `json:"info"`
	// The radio's clock read Now when the host's read Monotonic, and runs SkewPPM faster.
	Now       time.Duration `json:"now_ns"`
	Monotonic time.Duration `json:"monotonic_ns"`
	SkewPPM   float64       `json:"skew_ppm"`
}

// request is the fixed part of every request. A capture uses only the start of Window.
type request struct {
	Center  radio.Hz
	Window  radio.Span
	Samples uint32
}

// outcome is the fixed part of every answer to a request.
type outcome struct {
	Span    radio.Span
	Dropped bool
}

// causes are the errors that keep their identity across the socket. The order is part of the protocol.
var causes = []error{nil, radio.ErrLate, radio.ErrRefused, radio.ErrOutOfRange, radio.ErrLost, context.Canceled}

// remoteError is an error that the air reported.
type remoteError struct {
	text  string
	cause error
}

func (e remoteError) Error() string { return e.text }
func (e remoteError) Unwrap() error { return e.cause }

func encodeFailure(err error) []byte {
	var code byte
	for i, cause := range causes {
		if errors.Is(err, cause) {
			code = byte(i)
		}
	}
	return append([]byte{code}, err.Error()...)
}

func decodeFailure(body []byte) error {
	if len(body) == 0 || int(body[0]) >= len(causes) {
		return remoteError{text: "the air reported an unknown failure"}
	}
	return remoteError{text: string(body[1:]), cause: causes[body[0]]}
}

// fixed encodes a struct of fixed size.
func fixed[T request | outcome](v T) []byte {
	b, _ := binary.Append(nil, binary.LittleEndian, v) // it fails only for other types
	return b
}

// cutFixed decodes a struct of fixed size from the start of body, and returns the rest.
func cutFixed[T request | outcome](body []byte) (v T, rest []byte, err error) {
	n, err := binary.Decode(body, binary.LittleEndian, &v)
	return v, body[n:], err
}

func writeMessage(w io.Writer, k kind, parts ...[]byte) error {
	buffers, length := net.Buffers{nil}, 0
	for _, part := range parts {
		if len(part) > 0 {
			buffers, length = append(buffers, part), length+len(part)
		}
	}
	buffers[0] = binary.LittleEndian.AppendUint32([]byte{byte(k)}, uint32(length))
	_, err := buffers.WriteTo(w)
	return err
}

// readMessage leaves the body in buf, which grows only as fast as bytes really come.
func readMessage(r io.Reader, buf *bytes.Buffer, limit uint32) (kind, error) {
	var header [5]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, err
	}
	length := binary.LittleEndian.Uint32(header[1:])
	if length > limit {
		return 0, fmt.Errorf("a message of %d bytes is over the limit of %d", length, limit)
	}
	buf.Reset()
	_, err := io.CopyN(buf, r, int64(length))
	return kind(header[0]), err
}

// together reads a clock and the host's monotonic one at as nearly the same moment as it can.
func together(now func() time.Duration) (reading, monotonic time.Duration) {
	best := time.Duration(1<<63 - 1)
	for range 5 {
		var ts unix.Timespec
		before := now()
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // every Unix has this clock
		if spread := now() - before; spread < best {
			best, reading, monotonic = spread, before+spread/2, time.Duration(ts.Nano())
		}
	}
	return reading, monotonic
}
