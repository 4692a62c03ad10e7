//go:build system

package system

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
)

// udpPair is two nodes, with the test's own socket at both ends of their link.
type udpPair struct {
	name    string
	socket  net.PacketConn
	entry   net.Addr
	pcap    string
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

// carry offers more than the link can take until so many datagrams have come, each its own pair's
// and later than the last.
func (p *udpPair) carry(want int, deadline time.Time) error {
	buffer := make([]byte, 2000)
	for sent, got, last := 0, 0, -1; got < want; {
		if time.Now().After(deadline) {
			return fmt.Errorf("pair %s: %d datagrams of %d came", p.name, got, want)
		}
		sent++
		_, _ = p.socket.WriteTo(fmt.Appendf(nil, "%s %d %1000s", p.name, sent, ""), p.entry)
		_ = p.socket.SetReadDeadline(time.Now().Add(10 * time.Millisecond))
		n, _, err := p.socket.ReadFrom(buffer)
		if os.IsTimeout(err) {
			continue
		}
		var number int
		if _, err := fmt.Sscanf(string(buffer[:n]), p.name+" %d", &number); err != nil || number <= last {
			return fmt.Errorf("pair %s: got %q after number %d", p.name, strings.TrimSpace(string(buffer[:n])), last)
		}
		got, last = got+1, number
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
			pairs := []*udpPair{startUDPPair(t, air, "red", common), startUDPPair(t, air, "blue", common)}
			began, results := time.Now(), make(chan error)
			for _, p := range pairs {
				go func() { results <- p.carry(100, began.Add(time.Minute)) }()
			}
			for range pairs {
				if err := <-results; err != nil {
					t.Error(err)
				}
				t.Logf("a pair had carried 100 kB after %v", time.Since(began).Round(100*time.Millisecond))
			}
			pairs[0].daemons[1].Stop()
			kinds := harness.Run(t, harness.Tool(t, "tshark", "-n", "-X", "lua_script:../../deploy/wireshark/cogmac.lua", "-r", pairs[0].pcap)).Stdout()
			if !strings.Contains(kinds, "heard data") || !strings.Contains(kinds, "sent ack") {
				t.Errorf("the capture holds:\n%.2000s", kinds)
			}
		})
	}
}
