//go:build system && linux

package system

import (
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/web"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

// usbNode is a daemon on an emulated radio.
type usbNode struct {
	*harness.Process
	t       *testing.T
	address string
	began   time.Time
}

// startUSBNode runs a daemon with the given role and the rest of its file, and waits for it to answer.
func startUSBNode(t *testing.T, bus *rig.Rig, role, rest string) *usbNode {
	t.Helper()
	n := &usbNode{t: t, address: harness.FreeAddress(t), began: time.Now()}
	file := harness.WriteFile(t, role+".toml", fmt.Sprintf("role = %q\n[http]\nlisten = %q\n%s", role, n.address, rest))
	n.Process = harness.Start(t, bus.Attach(harness.Cogmac(t, "run", file)))
	harness.Eventually(t, 20*time.Second, "the "+role+" to answer", func() bool {
		if !n.Running() {
			t.Fatalf("the %s exited", role)
		}
		_, _, err := web.Client{Address: n.address}.Status(t.Context())
		return err == nil
	})
	return n
}

func (n *usbNode) report() report.Report {
	n.t.Helper()
	r, _, err := web.Client{Address: n.address}.Status(n.t.Context())
	if err != nil {
		n.t.Fatal(err)
	}
	return r
}

func (n *usbNode) healthy() bool {
	n.t.Helper()
	response, err := http.Get("http://" + n.address + "/healthz")
	if err != nil {
		n.t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// cores stops a process that began at began, and returns how much of a core it used.
func coresUsed(p *harness.Process, began time.Time) float64 {
	p.Stop()
	return p.CPU().Seconds() / time.Since(began).Seconds()
}

// usbChannels returns channels from 915.25 MHz up, with the given primaries if they are wanted.
func usbChannels(primaries []string, wanted bool) (text string) {
	for i, primary := range primaries {
		text += fmt.Sprintf("[[channel]]\nfrequency = \"%dkHz\"\nbandwidth = \"200kHz\"\n", 915_250+250*i)
		if wanted && primary != "" {
			text += "primary = { " + primary + " }\n"
		}
	}
	return text
}

// hackRFPair is a transmitter and a receiver, each on the real libhackrf over the rig.
type hackRFPair struct {
	air      *harness.Air
	began    time.Time
	tx, rx   *usbNode
	txDevice *rig.Device
}

func startHackRFPair(t *testing.T, mac string, primaries ...string) hackRFPair {
	key := filepath.Join(t.TempDir(), "pair.key")
	harness.Run(t, harness.Cogmac(t, "keygen", key))
	mac = "[mac]\n" + mac + "\n"
	p := hackRFPair{began: time.Now()}
	p.air = harness.StartAir(t, mac+usbChannels(primaries, true))
	bus := rig.New(t, p.air.Socket)
	start := func(role, serial string) (*rig.Device, *usbNode) {
		device := bus.AddHackRF(rig.Options{Serial: serial, Site: role})
		return device, startUSBNode(t, bus, role, mac+usbChannels(primaries, false)+fmt.Sprintf(`
[radio]
driver = "hackrf"
serial = %q
[transmit]
enabled = true
bands = ["902MHz..928MHz"]
[link]
key_file = %q
generate = %v
`, serial, key, role == "transmitter"))
	}
	_, p.rx = start("receiver", "b2")
	p.txDevice, p.tx = start("transmitter", "a1")
	return p
}

// awaitDelivery waits for so many more bytes to reach the receiver.
func (p hackRFPair) awaitDelivery(t *testing.T, bytes uint64) {
	t.Helper()
	want := p.rx.report().Link.DeliveredBytes + bytes
	harness.Eventually(t, time.Minute, "data to be delivered", func() bool { return p.rx.report().Link.DeliveredBytes >= want })
}

func TestSystemHackRFPairs(t *testing.T) {
	const (
		length = 20 * time.Second
		chain  = "p01 = 0.3, p11 = 0.8"
		law    = `mean_free = "2s", mean_busy = "700ms"`
	)
	for _, tt := range []struct {
		name, mac, primary      string
		interference, collision float64
	}{
		// A slotted pair's limit is its chance of missing a primary, 0.01 by default.
		{"slotted", "slot = \"250ms\"\nepoch = 2026-01-01T00:00:00Z", chain, 0.01, 1},
		{"unslotted-multi", "interference_limit = 0.25", law, 0.25, 1},
		{"unslotted-single", "collision_limit = 0.1", law, 1, 0.1},
	} {
		t.Run(tt.name, func(t *testing.T) {
			p := startHackRFPair(t, fmt.Sprintf("protocol = %q\n%s", tt.name, tt.mac), tt.primary, tt.primary, tt.primary)
			p.awaitDelivery(t, 20_000)
			time.Sleep(length - time.Since(p.began))
			score, tx, rx := p.air.Score(), p.tx.report(), p.rx.report()
			var worst float64
			for _, c := range score.Channels {
				if worst = max(worst, c.Interference); c.Busy == 0 {
					t.Errorf("the primary at %v never came", c.Frequency)
				}
			}
			t.Logf("%.0f s: %d B delivered, throughput %.3f, worst interference %.4f, collision %.4f; %d of %d bursts late",
				score.Elapsed, rx.Link.DeliveredBytes, score.Throughput, worst, score.Collision, tx.LateBursts+rx.LateBursts, tx.Bursts+rx.Bursts+tx.LateBursts+rx.LateBursts)
			if worst > tt.interference || score.Collision > tt.collision {
				t.Errorf("over the limit: %+v", score)
			}
			if packets := rx.Link.GeneratedPackets; packets["intact"] != rx.Link.DeliveredPackets {
				t.Errorf("of %d packets delivered: %v", rx.Link.DeliveredPackets, packets)
			}
			t.Logf("cores used: transmitter %.2f, receiver %.2f, air %.2f",
				coresUsed(p.tx.Process, p.tx.began), coresUsed(p.rx.Process, p.rx.began), coresUsed(p.air.Process, p.began))
		})
	}
}

func TestSystemHackRFNodeSurvivesUnplugAndStopsCleanly(t *testing.T) {
	p := startHackRFPair(t, `slot = "250ms"`, "")
	p.awaitDelivery(t, 2000)

	p.txDevice.Unplug()
	harness.Eventually(t, 10*time.Second, "/healthz to show the loss", func() bool { return !p.tx.healthy() })
	p.txDevice.Plug()
	harness.Eventually(t, 20*time.Second, "/healthz to recover", p.tx.healthy)
	p.awaitDelivery(t, 2000)

	// A second's worth of waiting would be needed to tell a burst that ended by itself from one
	// that was cut, so the daemon is frozen in a burst and finds SIGTERM waiting when it wakes.
	harness.Eventually(t, 20*time.Second, "a burst to catch", func() bool {
		for end := time.Now().Add(time.Second); p.txDevice.State().Mode != rig.Transmitting && time.Now().Before(end); {
			time.Sleep(time.Millisecond)
		}
		p.tx.Signal(syscall.SIGSTOP)
		time.Sleep(20 * time.Millisecond)
		caught := p.txDevice.State().Mode == rig.Transmitting
		if caught {
			p.tx.Signal(syscall.SIGTERM)
		}
		p.tx.Signal(syscall.SIGCONT)
		return caught
	})
	status := p.tx.Wait(10 * time.Second)
	if s := p.txDevice.State(); status != 0 || s.Mode != rig.Idle || s.Claimed {
		t.Errorf("SIGTERM in a burst gave status %d and left %+v", status, s.Settings)
	}
}

// The two primaries differ in how busy and in how bursty they are. Each monitor must agree with the
// ground truth of the same slots.
func TestSystemMonitorsLearnThePrimaries(t *testing.T) {
	const mac, slots = "[mac]\npolicy = \"full\"\nslot = \"150ms\"\nepoch = 2026-01-01T00:00:00Z\n", 150
	chains := []report.Slotted{{P01: 0.1, P11: 0.9}, {P01: 0.9, P11: 0.6}}
	var primaries []string
	for _, c := range chains {
		primaries = append(primaries, fmt.Sprintf("p01 = %v, p11 = %v", c.P01, c.P11))
	}
	air := harness.StartAir(t, mac+usbChannels(primaries, true))
	address, remote, local := harness.FreeAddress(t), rig.New(t, air.Socket), rig.New(t, air.Socket)
	remote.AddDongle(rig.Options{Serial: "1"})
	local.AddDongle(rig.Options{Serial: "2"})
	startRTLTCP(t, remote, address)
	common := mac + usbChannels(primaries, false)
	monitors := map[string]*usbNode{
		"librtlsdr": startUSBNode(t, local, "monitor", common+"[radio]\ndriver = \"rtlsdr\"\n"),
		"rtl_tcp":   startUSBNode(t, local, "monitor", common+fmt.Sprintf("[radio]\ndriver = \"rtltcp\"\naddress = %q\n", address)),
	}
	for name, m := range monitors {
		harness.Eventually(t, time.Minute, "enough slots", func() bool { r := m.report(); return r.Slots-int64(r.MissedSlots) >= slots })
		r := m.report()
		for i, want := range chains {
			got := *r.Channels[i].Slotted
			t.Logf("%s learned p01 %.2f and p11 %.2f for %v and %v in %d slots (%d missed), sensing %v", name, got.P01, got.P11, want.P01, want.P11, r.Slots, r.MissedSlots, r.Channels[i].Sensing.Counts)
			// That is about three standard errors, and less than half way from the prior's 0.5 to 0.9.
			if math.Abs(got.P01-want.P01) > 0.15 || math.Abs(got.P11-want.P11) > 0.15 {
				t.Errorf("%s is wrong about channel %d", name, i)
			}
		}
	}
}
