package port

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestVerifierCountsEachKindOfFault(t *testing.T) {
	g := NewGenerator(7)
	var packets [][]byte
	for range 6 {
		packets = append(packets, bytes.Clone(g.Next()))
	}
	altered := bytes.Clone(packets[1])
	altered[GeneratedSize-1] ^= 1
	renumbered := bytes.Clone(packets[1])
	renumbered[15]++
	restarted := NewGenerator(8).Next()

	var v Verifier
	for _, p := range [][]byte{packets[0], altered, renumbered, packets[1][:100], packets[1], packets[1], packets[4], packets[2], packets[2], packets[5], restarted} {
		v.Check(p)
	}
	want := Tally{Intact: 5, Corrupt: 3, Duplicated: 2, OutOfOrder: 1, Skipped: 2, Bytes: 5 * GeneratedSize}
	if got := v.Tally(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// run runs the port until the test ends, and returns what it takes from the host.
func run(t *testing.T, p *Port) <-chan []byte {
	sent, done := make(chan []byte, 64), make(chan error)
	ctx, stop := context.WithCancel(t.Context())
	go func() { done <- p.Run(ctx, func(packet []byte) { sent <- bytes.Clone(packet) }) }()
	t.Cleanup(func() {
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return sent
}

func application(t *testing.T) *net.UDPConn {
	c, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	if err := c.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestUDPCarriesDatagramsBothWays(t *testing.T) {
	for name, c := range map[string]struct{ listen, forward, takesStrangers bool }{
		"both":         {true, true, true},
		"listen only":  {true, false, true},
		"forward only": {false, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			app, stranger := application(t), application(t)
			var listen, forward string
			if c.listen {
				listen = "127.0.0.1:0"
			}
			if c.forward {
				forward = app.LocalAddr().String()
			}
			p, err := openUDP(listen, forward)
			if err != nil {
				t.Fatal(err)
			}
			sent, address := run(t, p), p.conn.(*udpConn).LocalAddr()
			say := func(from *net.UDPConn, text string, taken bool) {
				if _, err := from.WriteTo([]byte(text), address); err != nil {
					t.Fatal(err)
				}
				if !taken {
					return
				}
				if got := <-sent; string(got) != text {
					t.Errorf("the link got %q, want %q", got, text)
				}
			}
			say(stranger, "stray", c.takesStrangers)
			say(app, "", true)
			say(app, "hello", true)

			p.Deliver([]byte("reply"))
			buffer := make([]byte, 100)
			if n, err := app.Read(buffer); err != nil || string(buffer[:n]) != "reply" {
				t.Errorf("the application got %q, %v", buffer[:n], err)
			}
		})
	}
}

func TestUDPTakesAForwardAddressWithNoHostForThisOne(t *testing.T) {
	for _, host := range []string{"", "0.0.0.0"} {
		app := application(t)
		p, err := openUDP("", fmt.Sprintf("%s:%d", host, app.LocalAddr().(*net.UDPAddr).Port))
		if err != nil {
			t.Fatal(err)
		}
		if run(t, p); !strings.HasSuffix(p.String(), " to "+app.LocalAddr().String()) {
			t.Errorf("with host %q the port is %v, and would ignore replies from %v", host, p, app.LocalAddr())
		}
	}
}

func TestUDPForwardsWhereItsListeningAddressCannotReach(t *testing.T) {
	app := application(t)
	p, err := openUDP("[::1]:0", app.LocalAddr().String())
	if err != nil {
		t.Skip("this host has no IPv6: ", err)
	}
	run(t, p)
	p.Deliver([]byte("across"))
	buffer := make([]byte, 100)
	if n, err := app.Read(buffer); err != nil || string(buffer[:n]) != "across" {
		t.Errorf("the application got %q, %v", buffer[:n], err)
	}
}

func TestReaches(t *testing.T) {
	for _, c := range []struct {
		from, to string
		want     bool
	}{
		{"127.0.0.1", "127.0.0.2", true},
		{"127.0.0.1", "192.0.2.1", false},
		{"192.0.2.1", "127.0.0.1", true},
		{"192.0.2.1", "2001:db8::1", false},
		{"::1", "127.0.0.1", false},
		{"::", "192.0.2.1", true},
	} {
		if got := reaches(netip.MustParseAddr(c.from), netip.MustParseAddr(c.to)); got != c.want {
			t.Errorf("reaches(%s, %s) = %v", c.from, c.to, got)
		}
	}
}

func TestUDPNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct{ listen, forward, want string }{
		{"", "", "needs an address"},
		{"127.0.0.1", "", "to listen on"},
		{"", "127.0.0.1:99999", "to forward to"},
		{application(t).LocalAddr().String(), "", "in use"},
	} {
		if _, err := openUDP(c.listen, c.forward); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("openUDP(%q, %q) = %v, want %q", c.listen, c.forward, err, c.want)
		}
	}
}

func TestDeliverNeverBlocksOnAStalledHost(t *testing.T) {
	p := newPort("stalled", nil)
	packet := make([]byte, 1<<10)
	for range maxWaitingBytes/len(packet) + 5 {
		p.Deliver(packet)
	}
	if got := p.Undelivered(); got != 5 {
		t.Errorf("%d undelivered, want 5", got)
	}
}
