package rtlsdr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cogmac/cogmac/internal/vendorlib"
)

// Why a dongle cannot be used, beside the errors of package radio. Each text names the cure.
var (
	ErrOldLibrary   = errors.New("this librtlsdr tunes an RTL-SDR Blog V4 to the wrong frequency: install 2.0.0 or later")
	ErrKernelDriver = errors.New("the DVB-T kernel driver holds the RTL-SDR: run modprobe -r dvb_usb_rtl28xxu, and blacklist that module in /etc/modprobe.d")
)

// Device is an attached dongle.
type Device struct {
	// Serial, Model and Tuner are empty where they could not be read.
	Serial, Model, Tuner string
	// Err says why the device cannot be used or trusted, or is nil.
	Err error
}

// List returns the attached dongles. It briefly opens each one that is free.
func List() ([]Device, error) {
	l, err := load()
	if err != nil {
		return nil, err
	}
	return l.list()
}

func (l *library) list() ([]Device, error) {
	var devices []Device
	if err := new(vendorlib.Watchdog).Do("listing RTL-SDRs", openLimit, func() error {
		devices = l.attached()
		return nil
	}); err != nil {
		return nil, err
	}
	for i, found := range devices {
		tuner := make(chan string, 1)
		devices[i].Err = new(vendorlib.Watchdog).Do("opening the RTL-SDR", openLimit, func() error {
			d, err := l.openIndex(i)
			if err != nil {
				return err
			}
			defer l.close(d)
			tuner <- l.tunerType(d).String()
			return l.checkV4(d, found)
		})
		if len(tuner) > 0 {
			devices[i].Tuner = <-tuner
		}
	}
	return devices, nil
}

// attached returns what can be read of each dongle without claiming it.
func (l *library) attached() []Device {
	devices := make([]Device, l.deviceCount())
	for i := range devices {
		var maker, product, serial [256]byte
		switch l.usbStrings(uint32(i), &maker[0], &product[0], &serial[0]) {
		case 0:
			devices[i] = Device{Serial: vendorlib.Text(serial[:]), Model: vendorlib.Text(maker[:]) + " " + vendorlib.Text(product[:])}
		case statusAccess:
			devices[i].Err = vendorlib.ErrPermission
		}
	}
	return devices
}

// choose picks the one dongle that has the serial number.
func choose(devices []Device, serial string) (int, error) {
	serials := make([]string, len(devices))
	for i, d := range devices {
		serials[i] = d.Serial
	}
	matches := func(s string) bool { return serial == "" || s == serial }
	i := slices.IndexFunc(serials, matches)
	switch {
	case i < 0 && slices.ContainsFunc(devices, func(d Device) bool { return d.Err != nil }):
		return 0, vendorlib.ErrPermission
	case i < 0 && len(devices) > 0:
		return 0, fmt.Errorf("%w (%q is not among %q)", vendorlib.ErrNotFound, serial, serials)
	case i < 0:
		return 0, vendorlib.ErrNotFound
	case slices.ContainsFunc(serials[i+1:], matches):
		return 0, fmt.Errorf("serial %q fits more than one of the RTL-SDRs %q: name one, and if they are alike renumber one with rtl_eeprom -s", serial, serials)
	}
	return i, nil
}

func (l *library) openIndex(index int) (device, error) {
	var d device
	s := l.open(&d, uint32(index))
	switch {
	// A library that fails to detach the kernel driver reports success, and opens nothing.
	case s == 0 && d == 0, s == statusBusy && l.kernelDriverBound():
		return 0, ErrKernelDriver
	case s == statusBusy:
		return 0, vendorlib.ErrBusy
	case s == statusAccess:
		return 0, vendorlib.ErrPermission
	}
	return d, check("opening the RTL-SDR", s)
}

// checkV4 finds a library that does not know the V4. There is no version to ask for, but such a
// library gives the tuner the usual 16 MHz crystal, where the V4's shares the demodulator's.
func (l *library) checkV4(d device, found Device) error {
	var demodulator, tuner uint32
	if found.Model == "RTLSDRBlog Blog V4" && l.crystals(d, &demodulator, &tuner) == 0 && tuner != demodulator {
		return ErrOldLibrary
	}
	return nil
}
