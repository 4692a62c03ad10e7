package doctor

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/rtlsdr"
)

// hackrfOnBus returns the files in which Linux describes a HackRF, as name=text.
func hackrfOnBus(port, speed string) []string {
	dir := "sys/bus/usb/devices/" + port
	return []string{dir + "/idVendor=1d50", dir + "/idProduct=6089", dir + "/busnum=1", dir + "/speed=" + speed}
}

func TestFindings(t *testing.T) {
	noLibrary := fmt.Errorf("%w: apt install it", radio.ErrNoLibrary)
	sound := []hackrf.Device{{Serial: "abc", Firmware: "2024.02.1"}}
	for name, c := range map[string]struct {
		files    []string
		hackrfs  []hackrf.Device
		listErr  error
		dongles  []rtlsdr.Device
		problems int
		want     string
	}{
		"nothing attached":       {want: `note +HackRF .* none is attached`},
		"a sound radio":          {hackrfs: sound, files: hackrfOnBus("1-1", "480"), want: `ok +HackRF +abc +firmware 2024.02.1`},
		"no library, no radio":   {listErr: noLibrary, want: `note +HackRF .*apt install`},
		"no library for a radio": {listErr: noLibrary, files: hackrfOnBus("1-1", "480"), problems: 1, want: `one is attached.*apt install`},
		"hidden from libusb":     {files: hackrfOnBus("1-1", "480"), problems: 1, want: `/dev/bus/usb`},
		"in use":                 {hackrfs: []hackrf.Device{{Err: radio.ErrBusy}}, want: `note +HackRF .*in use`},
		"old firmware":           {hackrfs: []hackrf.Device{{Err: hackrf.ErrOldFirmware}}, problems: 1, want: `hackrf_spiflash`},
		"slow port":              {hackrfs: sound, files: hackrfOnBus("1-1", "12"), problems: 1, want: `12 Mbit/s`},
		"shared bus":             {hackrfs: sound, files: append(hackrfOnBus("1-1", "480"), hackrfOnBus("1-2", "480")...), want: `shares USB bus 1`},
		"kernel driver":          {dongles: []rtlsdr.Device{{Err: rtlsdr.ErrKernelDriver}}, problems: 1, want: `problem +RTL-SDR .*modprobe -r`},
		"twin dongles":           {dongles: []rtlsdr.Device{{Serial: "1"}, {Serial: "1"}}, problems: 1, want: `rtl_eeprom`},
		"escapes in a serial":    {dongles: []rtlsdr.Device{{Serial: "a\x1b[2J\n"}}, want: `a\?\[2J\? `},
		"no tun":                 {want: `modprobe tun`},
		"no capability":          {files: []string{"dev/net/tun=", "proc/self/status=CapEff:\t0000000000000fff"}, want: `CAP_NET_ADMIN`},
		"tun":                    {files: []string{"dev/net/tun=", "proc/self/status=CapEff:\t0000000000001000"}, want: `ok +TUN`},
	} {
		root := fstest.MapFS{}
		for _, file := range c.files {
			path, text, _ := strings.Cut(file, "=")
			root[path] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
		report := machine{
			root:    root,
			hackrfs: func() ([]hackrf.Device, error) { return c.hackrfs, c.listErr },
			dongles: func() ([]rtlsdr.Device, error) { return c.dongles, nil },
		}.examine()
		var table strings.Builder
		if err := report.WriteText(&table); err != nil || report.Problems() != c.problems || !regexp.MustCompile(c.want).MatchString(table.String()) {
			t.Errorf("%s: want %d problems and %q, got %v and\n%s", name, c.problems, c.want, err, &table)
		}
	}
}
