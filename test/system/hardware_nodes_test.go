//go:build system && linux

package system

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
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

func (n *usbNode) report() *report.Report {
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

// coresUsed stops a process that began at began, and returns how much of a core it used.
func coresUsed(p *harness.Process, began time.Time) float64 {
	p.Stop()
	return p.CPU().Seconds() / time.Since(began).Seconds()
}

func ownCPU() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// usbChannels returns channels from 915.25 MHz up, with their primaries under key unless that is empty.
func usbChannels(primaries []string, key string) (text string) {
	for i, primary := range primaries {
		text += fmt.Sprintf("[[channel]]\nfrequency = \"%dkHz\"\nbandwidth = \"200kHz\"\n", 915_250+250*i)
		if key != "" && primary != "" {
			text += key + " = { " + primary + " }\n"
		}
	}
	return text
}

const informed = `learning = "informed"`

// hackRFPair is a transmitter and a receiver, each on the real libhackrf over the rig.
type hackRFPair struct {
	air      *harness.Air
	began    time.Time
	tx, rx   *usbNode
	txDevice *rig.Device
}

// startHackRFPair starts the air and the pair. With dongle set, the transmitter senses with one.
func startHackRFPair(t *testing.T, mac string, dongle bool, primaries ...string) hackRFPair {
	key := filepath.Join(t.TempDir(), "pair.key")
	harness.Run(t, harness.Cogmac(t, "keygen", key))
	mac = "[mac]\n" + mac + "\n"
	p := hackRFPair{began: time.Now()}
	p.air = harness.StartAir(t, mac+usbChannels(primaries, "primary"))
	bus := rig.New(t, p.air.Socket)
	told, sensingRadio := "", ""
	if strings.Contains(mac, informed) {
		told = "traffic"
	}
	if dongle {
		bus.AddDongle(rig.Options{Serial: "1", Site: "transmitter"})
		sensingRadio = "[sensing_radio]\ndriver = \"rtlsdr\"\n"
	}
	start := func(role, serial, rest string) (*rig.Device, *usbNode) {
		device := bus.AddHackRF(rig.Options{Serial: serial, Site: role})
		return device, startUSBNode(t, bus, role, mac+usbChannels(primaries, told)+rest+fmt.Sprintf(`
[radio]
driver = "hackrf"
serial = %q
[transmit]
enabled = true
bands = ["902MHz..928MHz"]
[link]
key_file = %q
generate = true
`, serial, key))
	}
	_, p.rx = start("receiver", "b2", "")
	p.txDevice, p.tx = start("transmitter", "a1", sensingRadio)
	return p
}

// awaitDelivery waits for so many more bytes to reach the receiver.
func (p hackRFPair) awaitDelivery(t *testing.T, bytes uint64) {
	t.Helper()
	want := p.rx.report().Link.DeliveredBytes + bytes
	harness.Eventually(t, time.Minute, "data to be delivered", func() bool { return p.rx.report().Link.DeliveredBytes >= want })
}

// A short run sees few busy periods, so it judges the channels, which are alike, taken together, and
// tells the un-slotted nodes the statistics. The long form judges each channel, and also runs those
// nodes blind. The limits bound long-run shares, so the traffic and holds are ones for which 20 s are
// a fair sample: at state level with these latencies, none of 400 seeds goes over by chance.
func TestSystemHackRFPairs(t *testing.T) {
	length, long := 20*time.Second, os.Getenv("COGMAC_LONG") != ""
	type pair struct {
		name, mac, primary      string
		interference, collision float64
	}
	const (
		multi, multiTraffic   = "protocol = \"unslotted-multi\"\ninterference_limit = 0.25\n", `mean_free = "3s", mean_busy = "1s"`
		single, singleTraffic = "protocol = \"unslotted-single\"\ncollision_limit = 0.2\n", `mean_free = "5s", mean_busy = "1s"`
	)
	pairs := []pair{
		// A slotted pair's limit is its chance of missing a primary, 0.01 by default.
		{"slotted", "slot = \"250ms\"\nepoch = 2026-01-01T00:00:00Z", "p01 = 0.3, p11 = 0.8", 0.01, 1},
		{"unslotted-multi", multi + informed, multiTraffic, 0.25, 1},
		{"unslotted-single", single + informed + "\nlongest_period = \"500ms\"", singleTraffic, 1, 0.2},
	}
	if long {
		length = 3 * time.Minute
		pairs = append(pairs, pair{"blind-multi", multi, multiTraffic, 0.25, 1}, pair{"blind-single", single, singleTraffic, 1, 0.2})
	}
	for _, tt := range pairs {
		t.Run(tt.name, func(t *testing.T) {
			rigBefore := ownCPU()
			p := startHackRFPair(t, tt.mac, false, slices.Repeat([]string{tt.primary}, 5)...)
			p.awaitDelivery(t, 20_000)
			time.Sleep(length - time.Since(p.began))
			score, tx, rx := p.air.Score(), p.tx.report(), p.rx.report()
			var overlap, busy, worst float64
			for _, c := range score.Channels {
				overlap, busy, worst = overlap+c.Overlap, busy+c.Busy, max(worst, c.Interference)
			}
			late := tx.LateBursts + rx.LateBursts
			t.Logf("%.0f s: %d B delivered, throughput %.3f, interference %.4f (worst %.4f), collision %.4f; %d of %d bursts late",
				score.Elapsed, rx.Link.DeliveredBytes, score.Throughput, overlap/busy, worst, score.Collision, late, tx.Bursts+rx.Bursts+late)
			if !(overlap/busy <= tt.interference) || long && worst > tt.interference || score.Collision > tt.collision {
				t.Errorf("over the limit: %+v", score)
			}
			if packets := rx.Link.GeneratedPackets; packets["intact"] == 0 || packets["corrupt"]+packets["duplicated"]+packets["out_of_order"] > 0 {
				t.Errorf("the packets delivered were %v", packets)
			}
			t.Logf("cores used: transmitter %.2f, receiver %.2f, air %.2f, rig %.2f",
				coresUsed(p.tx.Process, p.tx.began), coresUsed(p.rx.Process, p.rx.began), coresUsed(p.air.Process, p.began),
				(ownCPU()-rigBefore).Seconds()/time.Since(p.began).Seconds())
		})
	}
}

func TestSystemADongleSensesForAHackRF(t *testing.T) {
	p := startHackRFPair(t, "slot = \"400ms\"\nepoch = 2026-01-01T00:00:00Z", true, "p01 = 0.5, p11 = 0.5")
	p.awaitDelivery(t, 10_000)
	harness.Eventually(t, time.Minute, "busy slots", func() bool { return p.tx.report().Channels[0].Sensing.Counts["busy"] >= 5 })
	if c := p.air.Score().Channels[0]; c.Interference > 0.01 {
		t.Errorf("the air scored %+v", c)
	}
}

func TestSystemHackRFNodeSurvivesUnplugAndStopsCleanly(t *testing.T) {
	p := startHackRFPair(t, `slot = "250ms"`, false, "")
	p.awaitDelivery(t, 2000)

	p.txDevice.Unplug()
	harness.Eventually(t, 10*time.Second, "/healthz to show the loss", func() bool { return !p.tx.healthy() })
	p.txDevice.Plug()
	harness.Eventually(t, 20*time.Second, "/healthz to recover", p.tx.healthy)
	p.awaitDelivery(t, 2000)

	// To be sure that the signal falls in a burst, the daemon is frozen in one and finds it waiting.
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

// The two primaries differ in how busy and in how bursty they are.
func TestSystemMonitorsLearnThePrimaries(t *testing.T) {
	const mac, slots = "[mac]\npolicy = \"full\"\nslot = \"250ms\"\nepoch = 2026-01-01T00:00:00Z\n", 140
	chains := []report.Slotted{{P01: 0.1, P11: 0.9}, {P01: 0.9, P11: 0.6}}
	var primaries []string
	for _, c := range chains {
		primaries = append(primaries, fmt.Sprintf("p01 = %v, p11 = %v", c.P01, c.P11))
	}
	air := harness.StartAir(t, mac+usbChannels(primaries, "primary"))
	address, remote, local := harness.FreeAddress(t), rig.New(t, air.Socket), rig.New(t, air.Socket)
	remote.AddDongle(rig.Options{Serial: "1"})
	local.AddDongle(rig.Options{Serial: "2"})
	startRTLTCP(t, remote, address)
	common := mac + usbChannels(primaries, "")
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
