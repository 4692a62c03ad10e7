// Package radio says what a software-defined radio is to the rest of cogmac.
//
// The interfaces are shaped by cheap real radios, which are half duplex, deliver samples late and
// in lumps, keep delivering the old channel after a retune, and take a long time to turn round. A
// caller says what it wants to hear or send, and when. The backend retunes, turns round and throws
// stale samples away, and declares in [Latency] how long all that takes.
//
// Time is the radio's own: a [time.Duration] since [Info.Origin]. A caller that reads no other
// clock runs unchanged in virtual time. Package radiotest checks a backend against this contract.
//
// [Receiver] and [Transceiver] will never gain a method, so backends can be written outside cogmac.
// The structs may gain fields, whose zero values will mean what leaving them out does today.
package radio

import (
	"context"
	"errors"
	"time"
)

// Why a radio cannot be opened, whatever its backend. Backends wrap them with the cure.
var (
	// ErrNoLibrary means that the maker's library is not installed, or cannot be loaded.
	ErrNoLibrary = errors.New("no library for the radio")
	// ErrNotFound means that no such radio is attached, or that its server cannot be reached.
	ErrNotFound = errors.New("radio not found")
	// ErrPermission means that this user may not open the radio.
	ErrPermission = errors.New("no permission to open the radio")
	// ErrBusy means that another program has the radio.
	ErrBusy = errors.New("radio in use")
)

// Why an open radio did not do as it was asked. Backends wrap them with the detail.
var (
	// ErrLate means that a burst could not end by its deadline, so nothing was sent.
	ErrLate = errors.New("burst would be late")
	// ErrRefused means that a safety rule forbade a burst, so nothing was sent.
	ErrRefused = errors.New("burst refused")
	// ErrOutOfRange means that the radio cannot tune to the frequency.
	ErrOutOfRange = errors.New("frequency out of range")
	// ErrLost means that the radio is unplugged, wedged or silent. It may come back if reopened.
	ErrLost = errors.New("radio lost")
	// ErrClosed means that the radio was used after Close.
	ErrClosed = errors.New("radio closed")
)

// Receiver is a radio that can listen. Info and Now may be called from any goroutine; the other
// methods from one at a time. Blocking methods return ctx.Err() soon after ctx ends.
type Receiver interface {
	// Info describes the radio. It does not change while the radio is open.
	Info() Info

	// Now returns the radio's present time, which never runs backwards.
	Now() time.Duration

	// Wait returns once Now has reached until.
	Wait(ctx context.Context, until time.Duration) error

	// Receive fills dst, which must have the radio's format, with consecutive samples heard at
	// center. The first is the one nearest the time from or, if that one cannot be had, the
	// earliest later one that can. So passing the End of one capture continues the stream, and
	// passing Now skips any backlog. Samples taken before a retune or a transmission had settled
	// are never delivered.
	//
	// A recording that runs out returns io.EOF, with Capture.Samples saying how much it filled.
	Receive(ctx context.Context, center Hz, from time.Duration, dst Samples) (Capture, error)

	// Close releases the radio and leaves it idle. It may be called more than once.
	Close() error
}

// Transceiver is a half-duplex radio that can also send.
type Transceiver interface {
	Receiver

	// Transmit sends one burst and returns, once it has left, the time in which it was on the air.
	// A burst that cannot end by its deadline is not begun, and the error wraps ErrLate.
	Transmit(ctx context.Context, burst Burst) (Span, error)
}

// DropCounter is a radio that counts the times that it has lost received samples. Those include
// losses between captures, which no [Capture] shows. Drops may be called from any goroutine.
type DropCounter interface {
	Drops() int64
}

// Capture says when the samples of one Receive were taken.
type Capture struct {
	Span
	// Samples is how many were filled: all that were asked for, unless there was an error.
	Samples int
	// Dropped is set if the radio lost samples inside the capture, which is then not consecutive.
	Dropped bool
}

// Burst is one transmission.
type Burst struct {
	// Center is the frequency to tune to.
	Center Hz
	// Bands are the channels that the samples occupy, for the safety rules.
	Bands []Band
	// Samples are at the radio's sample rate, with full scale at 1. They are not kept.
	Samples []complex64
	// Window is the time in which the channels are cleared. The burst starts as early in it as
	// the radio can, and ends inside it.
	Window Span
}

// Info holds a radio's identity, capabilities and latencies.
type Info struct {
	// Driver names the backend, such as "hackrf", and Serial the device, where it has one.
	Driver, Serial string
	// Format and SampleRate describe the samples that Receive delivers.
	Format     Format
	SampleRate Hz
	// Passband is the usable width around the centre, at most SampleRate.
	Passband Hz
	// DCGuard is how far channels are best kept from the centre, where the DC spike sits.
	DCGuard Hz
	// Tuning holds every centre that the radio can tune to. A recording's has no width.
	Tuning Band
	// Gain is the total receive gain, on which the noise floor depends.
	Gain DB
	// Latency says how slow the radio is.
	Latency Latency
	// Origin is the wall-clock time at which the radio's time was zero.
	Origin time.Time
}

// Latency holds upper bounds on a radio's delays. Slot budgets and timeouts are built from them.
type Latency struct {
	// Delivery runs from the last sample of a capture to the return of Receive: one lump.
	Delivery time.Duration
	// Retune runs from asking for a new centre to the first sample that can be trusted there.
	Retune time.Duration
	// ToTransmit runs from calling Transmit, on any centre, to the first sample on the air.
	ToTransmit time.Duration
	// ToReceive runs from the last sample of a burst to the first that can be heard, on any centre.
	ToReceive time.Duration
	// Slack covers what cannot be pinned down at each step: the error in a radio's timestamps, and
	// the host's scheduling and processing. It is zero in virtual time.
	Slack time.Duration
}
