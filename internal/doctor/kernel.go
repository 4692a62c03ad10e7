package doctor

import (
	"fmt"
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// usbKinds maps vendor and product to the kind of radio. Rebadged dongles are left to the library.
var usbKinds = map[string]string{"1d50:6089": hackRF, "0bda:2832": dongle, "0bda:2838": dongle}

// highSpeed is the rate of USB 2 in Mbit/s, which both kinds of radio need.
const highSpeed = 480

// usbDevice is a radio as Linux sees it, with no library or permission needed.
type usbDevice struct {
	kind, serial, bus string
	speed             float64
}

type usbBus []usbDevice

func readBus(root fs.FS) (bus usbBus) {
	const devices = "sys/bus/usb/devices"
	entries, _ := fs.ReadDir(root, devices) // other systems have none
	for _, entry := range entries {
		attribute := func(name string) string {
			text, _ := fs.ReadFile(root, path.Join(devices, entry.Name(), name))
			return strings.TrimSpace(string(text))
		}
		if kind, ok := usbKinds[attribute("idVendor")+":"+attribute("idProduct")]; ok {
			speed, _ := strconv.ParseFloat(attribute("speed"), 64)
			bus = append(bus, usbDevice{kind, attribute("serial"), attribute("busnum"), speed})
		}
	}
	return bus
}

func (bus usbBus) findings() (findings []Finding) {
	hackrfs := map[string]int{}
	for _, d := range bus {
		if d.speed > 0 && d.speed < highSpeed {
			findings = append(findings, Finding{Problem, d.kind, d.serial,
				fmt.Sprintf("USB runs at %g Mbit/s, and it needs %d: try another cable or port", d.speed, highSpeed)})
		}
		if d.kind != hackRF {
			continue
		}
		if hackrfs[d.bus]++; hackrfs[d.bus] == 2 {
			findings = append(findings, Finding{Note, d.kind, d.serial,
				fmt.Sprintf("it shares USB bus %s with another HackRF: if samples are lost, move one to another controller", d.bus)})
		}
	}
	return findings
}

func tunFinding(root fs.FS) Finding {
	const subject, instead = "TUN", "; the UDP ports work without"
	if _, err := fs.Stat(root, "dev/net/tun"); err != nil {
		return Finding{Verdict: Note, Subject: subject, Detail: "there is no /dev/net/tun: on Linux, run modprobe tun, or pass it to the container" + instead}
	}
	if !hasNetAdmin(root) {
		return Finding{Verdict: Note, Subject: subject, Detail: "making an interface needs CAP_NET_ADMIN, which this user lacks" + instead}
	}
	return Finding{Verdict: OK, Subject: subject, Detail: "this user can make an interface"}
}

func hasNetAdmin(root fs.FS) bool {
	const capNetAdmin = 12
	status, _ := fs.ReadFile(root, "proc/self/status")
	for line := range strings.Lines(string(status)) {
		if digits, ok := strings.CutPrefix(line, "CapEff:"); ok {
			mask, _ := strconv.ParseUint(strings.TrimSpace(digits), 16, 64)
			return mask&(1<<capNetAdmin) != 0
		}
	}
	return false
}
