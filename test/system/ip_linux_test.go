//go:build system

package system

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

const ipChannelWidth = 200e3

// ipWorld describes an air, and what the nodes on it share.
type ipWorld struct {
	protocol config.Protocol
	channels int
	// busy gives the channels primaries, which are there about a sixth of the time.
	busy    bool
	profile config.Profile
	// usb puts the nodes on emulated HackRFs.
	usb bool
	// more is added to both node files.
	more string
}

func (w ipWorld) common(primaries bool) string {
	text := fmt.Sprintf("[mac]\nprotocol = %q\n", w.protocol)
	primary := `{ mean_free = "5s", mean_busy = "1s" }`
	if w.protocol == config.Slotted {
		primary = "{ p01 = 0.5, p11 = 0.9 }"
	}
	if w.protocol == config.Slotted && w.busy {
		// The nodes' slots must lie on the primaries'.
		text += "slot = \"250ms\"\nepoch = 2026-01-01T00:00:00Z\n"
	}
	for i := range w.channels {
		text += fmt.Sprintf("[[channel]]\nfrequency = %.0f\nbandwidth = %.0f\n", 915e6+float64(i)*250e3, ipChannelWidth)
		if primaries {
			text += "primary = " + primary + "\n"
		}
	}
	return text
}

// ipHost is one node, with a TUN interface, in a namespace of its own.
type ipHost struct {
	namespace
	address string
	start   func()
	daemon  *harness.Process
}

// startIP returns the transmitter and the receiver once a ping has passed between them.
func startIP(t *testing.T, w ipWorld) (tx, rx *ipHost, air *harness.Air) {
	t.Helper()
	tx = &ipHost{namespace: newNamespace(t), address: "10.77.0.1"}
	rx = &ipHost{namespace: newNamespace(t), address: "10.77.0.2"}
	air = harness.StartAir(t, w.common(w.busy)+fmt.Sprintf("[radio]\nprofile = %q\n[link]\nsnr = 25\n", w.profile))
	key := harness.WriteFile(t, "pair.key", harness.Run(t, harness.Cogmac(t, "keygen")).Stdout())
	for role, h := range map[config.Role]*ipHost{config.Transmitter: tx, config.Receiver: rx} {
		radio := fmt.Sprintf("[radio]\ndriver = \"air\"\nsocket = %q\n", air.Socket)
		var bus *rig.Rig
		if w.usb {
			bus = rig.New(t, air.Socket)
			bus.AddHackRF(rig.Options{Serial: "abc", Site: string(role)})
			radio = "[radio]\ndriver = \"hackrf\"\n[transmit]\nenabled = true\nbands = [\"902MHz..928MHz\"]\n"
		}
		file := harness.WriteFile(t, "node.toml", fmt.Sprintf("role = %q\n%s%s%s[link]\ntun = \"cog0\"\naddress = \"%s/24\"\nkey_file = %q\n",
			role, w.common(false), radio, w.more+"[http]\nlisten = \"off\"\n", h.address, key))
		h.start = func() {
			cmd := h.enter(harness.Cogmac(t, "run", file))
			if bus != nil {
				cmd = bus.Attach(cmd)
			}
			h.daemon = harness.Start(t, cmd)
			h.daemon.AwaitLog(20*time.Second, "carrying traffic")
		}
		h.start()
	}
	harness.Run(t, tx.tool("ping", "-n", "-c", "1", "-i", "0.5", "-w", "50", rx.address))
	return tx, rx, air
}

var roundTrips = regexp.MustCompile(`= [\d.]+/([\d.]+)/`)

// ping returns the mean round trip in milliseconds of pings that must all be answered once.
func (h *ipHost) ping(to *ipHost) string {
	h.t.Helper()
	// With a deadline, ping goes on until so many are answered. The link keeps their order.
	out := harness.Run(h.t, h.tool("ping", "-n", "-c", "5", "-i", "0.2", "-w", "40", to.address)).Stdout()
	mean := roundTrips.FindStringSubmatch(out)
	if mean == nil || strings.Contains(out, "DUP") || !strings.Contains(out, "icmp_seq=1 ") || !strings.Contains(out, "icmp_seq=5 ") {
		h.t.Fatalf("ping says:\n%s", out)
	}
	return mean[1]
}

// iperf returns the TCP goodput to another host in bit/s, as that host counts it.
func (h *ipHost) iperf(to *ipHost, args ...string) float64 {
	h.t.Helper()
	server := harness.Start(h.t, to.tool("iperf3", "--server", "--one-off", "--forceflush", "--bind", to.address))
	harness.Eventually(h.t, 10*time.Second, "iperf3 to listen", func() bool { return strings.Contains(server.Stdout(), "listening") })
	client := harness.Start(h.t, h.tool("iperf3", append([]string{"--client", to.address, "--json", "--length", "8K"}, args...)...))
	status := client.Wait(3 * time.Minute)
	var result struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		} `json:"end"`
	}
	if err := json.Unmarshal([]byte(client.Stdout()), &result); err != nil || status != 0 || result.End.Received.Rate <= 0 {
		h.t.Fatalf("iperf3 says, with status %d:\n%s", status, client.Stdout())
	}
	return result.End.Received.Rate
}

func TestSystemIPBothWays(t *testing.T) {
	for name, w := range map[string]ipWorld{
		"slotted":          {protocol: config.Slotted, channels: 3, busy: true, profile: config.ProfileRealistic},
		"unslotted-multi":  {protocol: config.UnslottedMulti, channels: 3, busy: true, profile: config.ProfileRealistic},
		"unslotted-single": {protocol: config.UnslottedSingle, channels: 3, busy: true, profile: config.ProfileRealistic},
		"HackRFs":          {protocol: config.Slotted, channels: 2, busy: true, profile: config.ProfileIdeal, usb: true},
	} {
		t.Run(name, func(t *testing.T) {
			tx, rx, _ := startIP(t, w)
			t.Logf("ping: %s ms from the transmitter, %s ms from the receiver", tx.ping(rx), rx.ping(tx))
			// A small window keeps the test from waiting on a full queue at its end.
			args := []string{"--bytes", "48K", "--window", "16K"}
			t.Logf("iperf3: %.0f kbit/s forward, %.0f kbit/s back", tx.iperf(rx, args...)/1e3, rx.iperf(tx, args...)/1e3)
			tx.daemon.Stop()
			rx.daemon.Stop()
			if out := harness.Run(t, tx.tool("ip", "link")).Stdout(); strings.Contains(out, "cog0") {
				t.Errorf("the interface outlives its node:\n%s", out)
			}
		})
	}
}

// TestSystemTCPGoodput runs each protocol, and HackRF latencies too, if COGMAC_LONG is set.
func TestSystemTCPGoodput(t *testing.T) {
	const target = 1.5 // bit/s per Hz, with no latency
	protocols, profiles, seconds := config.Protocols[:1], []config.Profile{config.ProfileIdeal}, "6"
	if os.Getenv("COGMAC_LONG") != "" {
		protocols, profiles, seconds = config.Protocols, append(profiles, config.ProfileHackRF), "20"
	}
	for _, profile := range profiles {
		for _, protocol := range protocols {
			t.Run(fmt.Sprintf("%s/%s", profile, protocol), func(t *testing.T) {
				tx, rx, _ := startIP(t, ipWorld{protocol: protocol, channels: 1, profile: profile})
				efficiency := tx.iperf(rx, "--time", seconds) / ipChannelWidth
				t.Logf("%.2f bit/s per Hz", efficiency)
				if profile == config.ProfileIdeal && efficiency < target {
					t.Errorf("the target is %.1f", target)
				}
			})
		}
	}
}

func TestSystemFileSurvivesPrimariesLossAndARestart(t *testing.T) {
	const size, restartAt = 5_000_000, 2_000_000
	tx, rx, air := startIP(t, ipWorld{
		protocol: config.UnslottedMulti, channels: 5, busy: true, profile: config.ProfileIdeal,
		more: "[faults]\ndata_loss = 0.1\nack_loss = 0.1\n",
	})
	began := time.Now()
	listener := openIn(rx.namespace, func() (net.Listener, error) { return net.Listen("tcp", rx.address+":7000") })
	defer listener.Close()
	out := openIn(tx.namespace, func() (net.Conn, error) { return net.DialTimeout("tcp", listener.Addr().String(), time.Minute) })
	defer out.Close()
	sent, received := sha256.New(), sha256.New()
	sendErr := make(chan error, 1)
	go func() {
		_, err := io.CopyN(io.MultiWriter(sent, out), rand.NewChaCha8([32]byte{}), size)
		sendErr <- err
	}()

	in, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	read := func(n int64) {
		t.Helper()
		_ = in.SetReadDeadline(time.Now().Add(3 * time.Minute))
		if got, err := io.CopyN(received, in, n); err != nil {
			t.Fatalf("after %d bytes of %d: %v", got, n, err)
		}
	}
	read(restartAt)
	rx.daemon.Kill()
	rx.start()
	read(size - restartAt)
	if err := <-sendErr; err != nil || string(sent.Sum(nil)) != string(received.Sum(nil)) {
		t.Errorf("sent SHA-256 %x (%v), and got %x", sent.Sum(nil), err, received.Sum(nil))
	}
	busy := 0.0
	for _, channel := range air.Score().Channels {
		busy += channel.Busy
	}
	if t.Logf("it took %v, with primaries there for %.0f s in all", time.Since(began).Round(time.Second), busy); busy == 0 {
		t.Error("no primary came")
	}
}
