package hackrf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cogmac/cogmac/internal/vendorlib"
)

// Why a HackRF cannot be used, beside the errors of package radio. Each text names the cure.
var (
	ErrOldLibrary  = errors.New("libhackrf is too old: install 2022.09.1 or later")
	ErrOldFirmware = errors.New("the HackRF's firmware is too old: write 2022.09.1 or later with hackrf_spiflash")
)

// Device is an attached HackRF.
type Device struct {
	// Serial and Firmware are empty where they could not be read.
	Serial, Firmware string
	// Err says why the device cannot be used, or is nil.
	Err error
}

// List returns the attached HackRFs. It briefly opens each one that is free, which leaves it idle.
func List() ([]Device, error) {
	l, err := load()
	if err != nil {
		return nil, err
	}
	return l.list()
}

func (l *library) list() ([]Device, error) {
	var serials []string
	if err := new(vendorlib.Watchdog).Do("listing HackRFs", openLimit, func() error {
		return l.withList(func(list *deviceList) error {
			serials = list.serialNumbers()
			return nil
		})
	}); err != nil {
		return nil, err
	}
	devices := make([]Device, len(serials))
	for i, serial := range serials {
		firmware := make(chan string, 1)
		devices[i] = Device{Serial: serial, Err: new(vendorlib.Watchdog).Do("reading the firmware version", openLimit, func() error {
			d, _, err := l.open(func([]string) (int, error) { return i, nil })
			if err != nil {
				return err
			}
			defer l.close(d)
			version, err := l.firmware(d)
			firmware <- version
			return err
		})}
		if len(firmware) > 0 {
			devices[i].Firmware = <-firmware
		}
	}
	return devices, nil
}

func (l *library) withList(use func(*deviceList) error) error {
	list := l.deviceList()
	if list == nil {
		return errors.New("libhackrf could not list the USB devices")
	}
	defer l.deviceListFree(list)
	return use(list)
}

// open opens the device that choose picks by its serial number. It goes through the list because
// hackrf_open_by_serial takes the first of several matches, and hides a lack of permission.
func (l *library) open(choose func(serials []string) (int, error)) (d device, serial string, err error) {
	err = l.withList(func(list *deviceList) error {
		serials := list.serialNumbers()
		i, err := choose(serials)
		if err != nil {
			return err
		}
		if i >= len(serials) {
			return vendorlib.ErrNotFound
		}
		serial = serials[i]
		return l.check("opening the HackRF", l.deviceListOpen(list, int32(i), &d))
	})
	return d, serial, err
}

// choose picks the one device whose serial number ends as c says.
func (c Config) choose(serials []string) (int, error) {
	matches := func(serial string) bool { return strings.HasSuffix(serial, strings.ToLower(c.Serial)) }
	i := slices.IndexFunc(serials, matches)
	switch {
	case i < 0 && slices.Contains(serials, ""):
		return 0, vendorlib.ErrPermission
	case i < 0 && len(serials) > 0:
		return 0, fmt.Errorf("%w (%s is not among %s)", vendorlib.ErrNotFound, c.Serial, strings.Join(serials, ", "))
	case i < 0:
		return 0, vendorlib.ErrNotFound
	case slices.ContainsFunc(serials[i+1:], matches):
		return 0, fmt.Errorf("serial %q fits more than one HackRF: give more of one of %s", c.Serial, strings.Join(serials, ", "))
	}
	return i, nil
}

// firmware returns the firmware's version, with ErrOldFirmware if it will not do.
func (l *library) firmware(d device) (string, error) {
	var text [256]byte // the library writes one byte past the length that it is given
	if err := l.check("reading the firmware version", l.versionString(d, &text[0], uint8(len(text)-1))); err != nil {
		return "", err
	}
	version := vendorlib.Text(text[:])
	var api uint16
	if err := l.check("reading the USB API version", l.usbAPIVersion(d, &api)); err != nil {
		return version, err
	}
	if api < minFirmware {
		return version, fmt.Errorf("%w (it has %s)", ErrOldFirmware, version)
	}
	return version, nil
}
