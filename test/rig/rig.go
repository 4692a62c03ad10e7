//go:build linux

// Package rig emulates HackRFs and RTL-SDR dongles at USB level, on a simulated air, so that the
// makers' real libraries and tools can be run without hardware.
//
// A stand-in for libusb (libusb/standin.c) is loaded ahead of the real one, and passes each request
// to the devices in the test's process. They keep their state when a program dies, as real ones do.
package rig

import (
	"context"
	_ "embed"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/ebitengine/purego"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/harness"
)

//go:embed libusb/standin.c
var standIn string

// socketVariable tells the stand-in where the rig is.
const socketVariable = "COGMAC_RIG"

// Rig is a USB bus. It lasts until its test ends.
type Rig struct {
	t                 testing.TB
	ctx               context.Context
	air               string
	clock             *airnet.Antenna
	socket, libraryAt string
	tasks             sync.WaitGroup

	mu      sync.Mutex
	devices []*Device
	handles map[uint32]*handle
	lastID  uint32 // of plugged devices and handles alike
}

// New returns an empty bus whose devices will be on the air at airSocket. It needs a C compiler
// and libusb's header, and the test's package must use harness.Main.
func New(t testing.TB, airSocket string) *Rig {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	r := &Rig{t: t, ctx: ctx, air: airSocket, libraryAt: build(t), socket: filepath.Join(harness.Dir(t), "usb.sock"), handles: map[uint32]*handle{}}
	var err error
	if r.clock, err = airnet.OpenAntenna(ctx, airSocket, airnet.AntennaChoice{SampleRate: 8 * radio.MHz, Format: radio.CS8}); err != nil {
		t.Fatal(err)
	}
	r.clock.Close() // only its time is needed
	listener, err := net.Listen("unix", r.socket)
	if err != nil {
		t.Fatal(err)
	}
	r.tasks.Go(func() { r.accept(listener) })
	t.Cleanup(func() {
		cancel()
		listener.Close()
		r.tasks.Wait()
	})
	return r
}

func build(t testing.TB) string {
	t.Helper()
	for _, library := range []string{"libhackrf.so.0", "librtlsdr.so.?"} {
		if found, _ := filepath.Glob("/usr/lib/*/" + library); len(found) == 0 {
			harness.Missing(t, library)
		}
	}
	if _, err := os.Stat("/usr/include/libusb-1.0/libusb.h"); err != nil {
		harness.Missing(t, "libusb's header")
	}
	return harness.Build(t, "libusb-standin.so", func(output string) *exec.Cmd {
		cmd := harness.Tool(t, "cc", "-O2", "-Wall", "-Werror", "-shared", "-fPIC", "-pthread", "-o", output, "-x", "c", "-")
		cmd.Stdin = strings.NewReader(standIn)
		return cmd
	})
}

// Attach makes cmd see the rig's devices in place of the machine's, and returns it.
func (r *Rig) Attach(cmd *exec.Cmd) *exec.Cmd {
	cmd.Env = append(cmd.Environ(), "LD_PRELOAD="+r.libraryAt, socketVariable+"="+r.socket)
	return cmd
}

// AttachSelf does the same for this process, which must not have loaded a maker's library without it.
func (r *Rig) AttachSelf() {
	r.t.Helper()
	r.t.Setenv(socketVariable, r.socket)
	if _, err := purego.Dlopen(r.libraryAt, purego.RTLD_NOW|purego.RTLD_GLOBAL); err != nil {
		r.t.Fatal(err)
	}
}

// Options describe a device. The zero value is a sound one.
type Options struct {
	// Serial is the serial number. A HackRF's is padded with zeros to 32 digits.
	Serial string
	// Site is where it stands, for the scenario: a node's role.
	Site string
	// PPM is how fast its crystal runs.
	PPM float64
	// Forbidden makes opening it fail for lack of permission.
	Forbidden bool
	// KernelDriver gives it a kernel driver that will not let go.
	KernelDriver bool
	// OldFirmware gives a HackRF firmware 2021.03.1.
	OldFirmware bool
	// V4 makes a dongle an RTL-SDR Blog V4.
	V4 bool
}

// AddHackRF plugs in a HackRF One.
func (r *Rig) AddHackRF(o Options) *Device {
	o.Serial = strings.Repeat("0", 32-len(o.Serial)) + o.Serial
	return r.add(o, func(d *Device) chip { return newHackRF(d) })
}

// AddDongle plugs in an RTL2832U with an R820T tuner.
func (r *Rig) AddDongle(o Options) *Device {
	return r.add(o, func(d *Device) chip { return newDongle(d) })
}

func (r *Rig) add(o Options, powerUp func(*Device) chip) *Device {
	d := &Device{rig: r, options: o, powerUp: powerUp, changed: make(chan struct{}, 1)}
	d.Plug()
	r.mu.Lock()
	r.devices = append(r.devices, d)
	r.mu.Unlock()
	r.tasks.Go(d.run)
	return d
}

func (r *Rig) newID() uint32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastID++
	return r.lastID
}

func (r *Rig) allDevices() []*Device {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.devices
}
