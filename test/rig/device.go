//go:build linux

package rig

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/radio"
)

// Mode is what a device's radio is doing.
type Mode int

// The modes, numbered as a HackRF's firmware numbers them.
const (
	Idle Mode = iota
	Receiving
	Transmitting
)

// Settings are what a device has been told. Center and SampleRate are the true ones, crystal included.
type Settings struct {
	Mode               Mode
	Center, SampleRate radio.Hz
	// Gain is that of the receive stages, without Amp.
	Gain, TXGain radio.DB
	Amp, BiasTee bool
	// AGC is set if either of a dongle's automatic gain controls is on.
	AGC bool
	// HardwareSync is set if a HackRF waits for a trigger, which never comes.
	HardwareSync bool
}

// State is what a test can see of a device.
type State struct {
	Settings
	// Claimed is set while a program has the device.
	Claimed bool
	// Bursts counts the times that it has begun to transmit.
	Bursts int
	// Sent is the start of what it put on the air the last time, and SentWith its settings then.
	Sent     []byte
	SentWith Settings
}

// chip is the part of a device that differs by model. Its methods run with the device locked.
type chip interface {
	// identity returns the USB ids, and the maker's and the product's names.
	identity() (listing, [2]string)
	// delay returns how long a control transfer takes.
	delay(q request) time.Duration
	// control carries one out, and returns the data of an IN transfer and whether it understood.
	control(q request, data []byte, now time.Duration) ([]byte, bool)
	// frontEnd describes the receiver under the present settings, but for its site and rate.
	frontEnd() airnet.AntennaChoice
}

// Device is one emulated radio. Its methods may be called from any goroutine.
type Device struct {
	rig     *Rig
	options Options
	powerUp func(*Device) chip
	changed chan struct{} // holds a token when run should look again; never closed
	ear     antenna       // used by run alone

	mu     sync.Mutex
	id     uint32 // zero while unplugged
	life   context.Context
	unplug context.CancelFunc
	wedged chan struct{} // closed on recovery; nil unless wedged
	chip   chip
	owner  *handle
	state  State
	rx     *receiver    // nil unless receiving
	tx     *transmitter // nil unless transmitting
	queue  []*transfer  // submitted and not complete, in order
	mouth  antenna
}

// transfer is one bulk transfer.
type transfer struct {
	owner *handle
	id    uint32
	in    bool
	size  int64
	// end is the position in the device's stream at which an OUT transfer ends, or 0 if the
	// device was not transmitting and so will never take it.
	end int64
}

// State returns the device's present state.
func (d *Device) State() State {
	d.mu.Lock()
	defer d.mu.Unlock()
	state := d.state
	state.Claimed = d.owner != nil
	return state
}

// Unplug takes the device off the bus, and its power with it.
func (d *Device) Unplug() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.unplug()
	d.setMode(Idle, d.now())
	d.id, d.owner, d.queue, d.wedged, d.state.Settings = 0, nil, nil, nil, Settings{}
}

// Plug puts an unplugged device back, fresh from power-up.
func (d *Device) Plug() {
	id := d.rig.newID()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.id, d.chip = id, d.powerUp(d)
	d.life, d.unplug = context.WithCancel(d.rig.ctx)
}

// Wedge makes the device stop answering and moving samples while it stays on the bus, or recover.
func (d *Device) Wedge(wedged bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case wedged && d.wedged == nil:
		d.wedged = make(chan struct{})
	case !wedged && d.wedged != nil:
		close(d.wedged)
		d.wedged = nil
		d.wake()
	}
}

// recovered returns nil, or if the device is wedged a channel that is closed when it recovers.
func (d *Device) recovered() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.wedged
}

func (d *Device) plugged() context.Context {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.life
}

func (d *Device) listing() listing {
	d.mu.Lock()
	defer d.mu.Unlock()
	l, _ := d.chip.identity()
	l.ID = d.id
	return l
}

func (d *Device) now() time.Duration { return d.rig.clock.Now() }

func (d *Device) wake() {
	select {
	case d.changed <- struct{}{}:
	default:
	}
}

// actual returns the frequency that the crystal makes of a nominal one.
func (d *Device) actual(nominal float64) radio.Hz {
	return radio.Hz(math.Round(nominal * (1 + d.options.PPM/1e6)))
}

// manage answers the requests that the host's kernel would.
func (d *Device) manage(h *handle, q request) reply {
	if q.Op == opRelease {
		d.release(h)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case h.plug != d.id:
		return reply{status: errNoDevice}
	case q.Op == opDriverActive && d.options.KernelDriver:
		return reply{status: 1}
	case q.Op == opDetachDriver, q.Op == opClaim && (d.options.KernelDriver || d.owner != nil && d.owner != h):
		return reply{status: errBusy}
	case q.Op == opClaim:
		d.owner = h
	case q.Op == opString:
		_, names := d.chip.identity()
		text := []string{"", names[0], names[1], d.options.Serial}[q.Index]
		text = text[:min(len(text), int(q.Size))]
		return reply{status: int32(len(text)), data: []byte(text)}
	}
	return reply{}
}

// release withdraws a program's claim and transfers. The radio carries on as it was.
func (d *Device) release(h *handle) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.owner == h {
		d.withdraw(func(*transfer) bool { return true })
		d.owner = nil
	}
}

func (d *Device) control(h *handle, q request, data []byte) reply {
	d.mu.Lock()
	delay := d.chip.delay(q)
	d.mu.Unlock()
	pause(delay)

	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.wake()
	if h.plug != d.id {
		return reply{status: errNoDevice}
	}
	now := d.now()
	d.advance(now)
	answer, ok := d.chip.control(q, data, now)
	if d.rx != nil {
		d.rx.mark(d.state.Center)
	}
	switch {
	case !ok:
		return reply{status: errStall}
	case q.Type&directionIn == 0:
		return reply{status: int32(len(data))}
	}
	answer = answer[:min(len(answer), int(q.Size))]
	return reply{status: int32(len(answer)), data: answer}
}

func (d *Device) submit(h *handle, q request, data []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.wake()
	if h.plug != d.id {
		return
	}
	now := d.now()
	d.advance(now)
	t := &transfer{owner: h, id: q.ID, in: q.Type&directionIn != 0, size: int64(q.Size)}
	if !t.in && d.tx != nil && d.wedged == nil {
		t.end = d.tx.take(data, now)
	}
	d.queue = append(d.queue, t)
}

func (d *Device) cancel(h *handle, id uint32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.withdraw(func(t *transfer) bool { return t.owner == h && t.id == id })
}

// withdraw cancels transfers. What the device has not yet taken of them is never sent.
func (d *Device) withdraw(chosen func(*transfer) bool) {
	d.advance(d.now())
	d.queue = slices.DeleteFunc(d.queue, func(t *transfer) bool {
		if !chosen(t) {
			return false
		}
		if t.end > 0 && d.tx != nil {
			d.tx.starve()
		}
		t.owner.completions <- reply{status: transferCancelled, id: t.id}
		return true
	})
}

// setMode ends the stream that is running. The chip starts the new one.
func (d *Device) setMode(mode Mode, now time.Duration) {
	d.speak(now)
	d.state.Mode, d.rx, d.tx = mode, nil, nil
	for _, t := range d.queue {
		t.end = 0
	}
}

// antenna is a connection to the air that is made anew when the front end changes.
type antenna struct {
	choice airnet.AntennaChoice
	*airnet.Antenna
}

func (a *antenna) ready(r *Rig, choice airnet.AntennaChoice) (err error) {
	if a.Antenna != nil && a.choice == choice {
		return nil
	}
	a.close()
	a.choice = choice
	a.Antenna, err = airnet.OpenAntenna(r.ctx, r.air, choice)
	return err
}

func (a *antenna) close() {
	if a.Antenna != nil {
		a.Close()
		a.Antenna = nil
	}
}

// noiseFloor puts the floor where the air's radios have it at the usual gain, and moves it with the
// gain as far as eight bits allow. Signals keep their SNR.
func noiseFloor(gain, usual radio.DB) radio.DB {
	return min(max(hwsim.DefaultNoiseFloor+gain-usual, -44), -6)
}
