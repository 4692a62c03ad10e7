//go:build system

package system

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
)

// udpPair is two nodes, with the test's own socket at both ends of their link.
type udpPair struct {
	name    string
	socket  net.PacketConn
	entry   net.Addr
	pcap    string
	arrived atomic.Int64
	daemons []*harness.Process
}

var udpPort = regexp.MustCompile(`UDP (127\.0\.0\.1:\d+)`)

func startUDPPair(t *testing.T, air *harness.Air, name, common string) *udpPair {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	p := &udpPair{name: name, socket: socket, pcap: filepath.Join(t.TempDir(), "frames.pcap")}
	for _, end := range [][2]string{
		{"transmitter", fmt.Sprintf("udp_listen = %q", harness.FreeAddress(t))},
		{"receiver", fmt.Sprintf("udp_forward = %q\npcap = %q", socket.LocalAddr(), p.pcap)},
	} {
		file := fmt.Sprintf("role = %q\n%s[http]\nlisten = \"off\"\n[radio]\ndriver = \"air\"\nsocket = %q\n[link]\npair = %q\n%s\n", end[0], common, air.Socket, name, end[1])
		p.daemons = append(p.daemons, harness.Start(t, harness.Cogmac(t, "run", harness.WriteFile(t, "node.toml", file))))
	}
	p.daemons[0].AwaitLog(20*time.Second, "carrying traffic")
	if p.entry, err = net.ResolveUDPAddr("udp", udpPort.FindStringSubmatch(p.daemons[0].Stderr())[1]); err != nil {
		t.Fatal(err)
	}
	return p
}

// flood offers more than the link can take until ctx ends. It counts the datagrams that come, each
// of which must be its own pair's and later than the last.
func (p *udpPair) flood(ctx context.Context) error {
	buffer := make([]byte, 2000)
	for sent, last := 0, -1; ctx.Err() == nil; {
		sent++
		_, _ = p.socket.WriteTo(fmt.Appendf(nil, "%s %d %1000s", p.name, sent, ""), p.entry)
		_ = p.socket.SetReadDeadline(time.Now().Add(3 * time.Millisecond))
		n, _, err := p.socket.ReadFrom(buffer)
		if os.IsTimeout(err) {
			continue
		}
		var number int
		if _, err := fmt.Sscanf(string(buffer[:n]), p.name+" %d", &number); err != nil || number <= last {
			return fmt.Errorf("pair %s: got %q after number %d", p.name, strings.TrimSpace(string(buffer[:n])), last)
		}
		last = number
		p.arrived.Add(1)
	}
	return nil
}

func TestSystemTwoPairsOnOneAir(t *testing.T) {
	for _, protocol := range config.Protocols {
		t.Run(string(protocol), func(t *testing.T) {
			common := fmt.Sprintf("[mac]\nprotocol = %q\n", protocol)
			for _, frequency := range []string{"915MHz", "915.25MHz"} {
				common += fmt.Sprintf("[[channel]]\nfrequency = %q\nbandwidth = \"200kHz\"\n", frequency)
			}
			air := harness.StartAir(t, common)
			floods, ctx := errgroup.WithContext(t.Context())
			ctx, stop := context.WithCancel(ctx)
			defer func() {
				if stop(); floods.Wait() != nil {
					t.Error(floods.Wait())
				}
			}()
			// The second pair comes to an air that the first has filled.
			red := startUDPPair(t, air, "red", common)
			floods.Go(func() error { return red.flood(ctx) })
			harness.Eventually(t, time.Minute, "the first pair's traffic", func() bool { return red.arrived.Load() > 50 })
			blue := startUDPPair(t, air, "blue", common)
			floods.Go(func() error { return blue.flood(ctx) })
			began := time.Now()
			harness.Eventually(t, time.Minute, "the second pair's traffic", func() bool { return blue.arrived.Load() > 0 })
			met, before := time.Now(), red.arrived.Load()
			harness.Eventually(t, time.Minute, "100 kB from each", func() bool { return min(red.arrived.Load()-before, blue.arrived.Load()) >= 100 })
			t.Logf("the second pair got through after %.1f s; in the next %.1f s they carried %d and %d kB",
				met.Sub(began).Seconds(), time.Since(met).Seconds(), red.arrived.Load()-before, blue.arrived.Load())

			red.daemons[1].Stop()
			kinds := harness.Run(t, harness.Tool(t, "tshark", "-n", "-X", "lua_script:../../deploy/wireshark/cogmac.lua", "-r", red.pcap)).Stdout()
			if !strings.Contains(kinds, "heard data") || !strings.Contains(kinds, "sent ack") {
				t.Errorf("the capture holds:\n%.2000s", kinds)
			}
		})
	}
}
