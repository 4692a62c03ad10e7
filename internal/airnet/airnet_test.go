package airnet

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"math"
	"math/cmplx"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

const (
	ms       = time.Millisecond
	testRate = 500 * radio.KHz
)

var (
	busy = radio.Band{Center: 915 * radio.MHz, Width: 200 * radio.KHz}
	free = radio.Band{Center: 868 * radio.MHz, Width: 200 * radio.KHz}
)

// testAir is a server that is reached through pipes, so that it can run in virtual time.
type testAir struct {
	*Server
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newServer(t testing.TB) *Server {
	air, err := hwsim.NewAir(hwsim.Config{Clock: hwsim.NewWallClock(), Coupling: 90, Channels: []hwsim.Channel{
		{Band: busy, Traffic: traffic.Constant{Busy: true}, SNR: 25}, {Band: free},
	}})
	if err != nil {
		t.Fatal(err)
	}
	return &Server{Air: air, Channels: []radio.Band{busy, free}, Log: slog.New(slog.DiscardHandler), Radio: func(c RadioChoice) (hwsim.RadioConfig, error) {
		config := hwsim.Ideal()
		switch c.Profile {
		case "realistic":
			config = hwsim.Realistic()
			config.ClockOffset, config.DropRate = time.Hour, 0
		case "":
		default:
			return config, errors.New("no such profile")
		}
		config.SampleRate, config.Site = testRate, c.Role
		return config, nil
	}}
}

func startAir(t *testing.T, serve func(*Server, context.Context, net.Listener) error) *testAir {
	a := &testAir{Server: newServer(t), conns: make(chan net.Conn), closed: make(chan struct{})}
	done := make(chan error)
	go func() { done <- serve(a.Server, t.Context(), a) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return a
}

func (a *testAir) Accept() (net.Conn, error) {
	select {
	case conn := <-a.conns:
		return conn, nil
	case <-a.closed:
		return nil, net.ErrClosed
	}
}

func (a *testAir) Close() error   { a.once.Do(func() { close(a.closed) }); return nil }
func (a *testAir) Addr() net.Addr { return nil }

func (a *testAir) connect() net.Conn {
	client, conn := net.Pipe()
	a.conns <- conn
	return client
}

func (a *testAir) dial(context.Context, string, string) (net.Conn, error) { return a.connect(), nil }

func (a *testAir) open(t *testing.T, profile string) *Radio {
	t.Helper()
	r, err := open(t.Context(), a.dial, "", RadioChoice{Profile: profile})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// inBubble runs a test against an air in virtual time.
func inBubble(t *testing.T, test func(*testing.T, *testAir)) {
	synctest.Test(t, func(t *testing.T) { test(t, startAir(t, (*Server).Serve)) })
}

func tone(center radio.Hz, from, length time.Duration) radio.Burst {
	samples := make([]complex64, testRate.Samples(length))
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(0.3, float64(i)/10))
	}
	return radio.Burst{Center: center, Samples: samples, Window: radio.Span{Start: from, End: from + length + 5*ms}}
}

func power(s radio.Samples) (sum float64) {
	samples := make([]complex64, s.Len())
	s.Decode(samples)
	for _, v := range samples {
		sum += math.Pow(cmplx.Abs(complex128(v)), 2)
	}
	return sum / float64(len(samples))
}

func listen(t *testing.T, r *Radio, center radio.Hz, from, length time.Duration) float64 {
	t.Helper()
	samples := radio.MakeSamples(r.Info().Format, int(testRate.Samples(length)))
	if got, err := r.Receive(t.Context(), center, from, samples); err != nil || got.Dropped || got.Length() != length {
		t.Fatalf("got %+v, %v", got, err)
	}
	return power(samples)
}

func TestClientsHearEachOtherAndAreScored(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		tx, rx := a.open(t, ""), a.open(t, "")
		go func() {
			_, _ = tx.Transmit(t.Context(), tone(free.Center, 400*ms, 300*ms))
			_, _ = tx.Transmit(t.Context(), tone(busy.Center, 800*ms, 100*ms))
		}()
		// Each of these is longer than one message.
		if before, during := listen(t, rx, free.Center, 0, 300*ms), listen(t, rx, free.Center, 400*ms, 300*ms); during < 50*before {
			t.Errorf("power went from %g to only %g", before, during)
		}
		time.Sleep(time.Second - rx.Now())
		_, score, err := greet[Score](t.Context(), a.dial, "", hello{})
		near := func(got, want float64) bool { return math.Abs(got-want) < 1e-3 }
		if err != nil || score.Radios != 2 || !near(score.Throughput, 0.3) || !near(score.Collision, 0.25) || !near(score.Channels[0].Interference, 0.1) {
			t.Errorf("got %+v, %v", score, err)
		}
	})
}

func TestBadClientsHarmNoOther(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		a.connect() // says nothing
		frozen := a.open(t, "")
		_ = writeMessage(frozen.conn, kindReceive, fixed(request{Samples: 1000})) // and never reads
		quitter := a.open(t, "")
		time.AfterFunc(10*ms, func() { quitter.Close() })
		if _, err := quitter.Transmit(t.Context(), tone(free.Center, 200*ms, 100*ms)); !errors.Is(err, radio.ErrClosed) {
			t.Errorf("got %v, want ErrClosed", err)
		}
		poison := tone(busy.Center, 20*ms, 10*ms)
		poison.Samples[7], poison.Samples[9] = complex64(cmplx.NaN()), complex64(cmplx.Inf())
		if _, err := a.open(t, "").Transmit(t.Context(), poison); err != nil {
			t.Fatal(err)
		}

		good := a.open(t, "")
		if p := listen(t, good, busy.Center, good.Now()-20*ms, 400*ms); !(p < 1) {
			t.Errorf("heard a power of %v", p)
		}
		time.Sleep(time.Minute)
		if score := a.Score(); score.Channels[1].Airtime != 0 || score.Radios != 3 {
			t.Errorf("a client that left still counts: %+v", score)
		}
		if _, err := readMessage(frozen.conn, &frozen.body, maxBody); err != nil {
			t.Fatalf("the frozen client lost its answer: %v", err)
		}
		listen(t, frozen, free.Center, frozen.Now(), 10*ms)
	})
}

func TestACancelledRequestLeavesTheRadioUsable(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		r := a.open(t, "")
		ctx, cancel := context.WithTimeout(t.Context(), 10*ms)
		defer cancel()
		if _, err := r.Transmit(ctx, tone(free.Center, time.Second, 10*ms)); !errors.Is(err, context.DeadlineExceeded) || r.Now() > 11*ms {
			t.Errorf("got %v at %v", err, r.Now())
		}
		listen(t, r, free.Center, 2*time.Second, 10*ms)
		if airtime := a.Score().Channels[1].Airtime; airtime != 0 {
			t.Errorf("the cancelled burst was on the air for %v s", airtime)
		}
	})
}

func TestAFrozenAirIsLost(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		r := a.open(t, "")
		r.conn, _ = net.Pipe()
		_, err := r.Receive(t.Context(), free.Center, 0, radio.MakeSamples(radio.CF32, 100))
		if !errors.Is(err, radio.ErrLost) || r.Now() > 3*time.Second {
			t.Errorf("got %v at %v", err, r.Now())
		}
	})
}

func TestAWelcomeThatMakesNoSenseIsRefused(t *testing.T) {
	const info = `"info":{"Format":2,"SampleRate":1e6`
	for _, welcome := range []string{
		`"skew_ppm":-1e6,` + info + `}}`, `"now_ns":9223372036854775807,` + info + `}}`, info + `,"Latency":{"Retune":-1}}}`,
		info + `,"Latency":{"Delivery":9223372036854775807}}}`, `"info":{"Format":2,"SampleRate":1e300}}`, `"info":{"Format":9,"SampleRate":1e6}}`,
	} {
		synctest.Test(t, func(t *testing.T) {
			if _, err := openOn(t, welcome, nil); err == nil || !strings.Contains(err.Error(), "makes no sense") {
				t.Errorf("%s: got %v", welcome, err)
			}
		})
	}
}

// The bytes of version 1, which every release that calls itself version 1 must keep.
func TestWireFormat(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		conn := a.connect()
		_, _ = io.WriteString(conn, "H\x18\x00\x00\x00"+`{"version":1,"radio":{}}`)
		c := client{conn: conn}
		if k, err := readMessage(conn, &c.body, maxHello); k != kindAnswer || err != nil {
			t.Fatalf("got %q, %v", c.body.String(), err)
		}
		// Receive no samples at 1 Hz from 2,000 ns.
		ask, _ := hex.DecodeString("521c000000" + "000000000000f03f" + "d007000000000000" + "0000000000000000" + "00000000")
		_, _ = conn.Write(ask)
		answer := make([]byte, 22)
		_, _ = io.ReadFull(conn, answer)
		if got, want := hex.EncodeToString(answer), "4111000000"+"d007000000000000"+"d007000000000000"+"00"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestRefusals(t *testing.T) {
	inBubble(t, func(t *testing.T, a *testAir) {
		for sent, want := range map[string]string{
			"H\x17\x00\x00\x00" + `{"version":2,"radio":7}`:               "version 1 and the client 2",
			"H\x25\x00\x00\x00" + `{"version":1,"radio":{"profile":"x"}}`: "no such profile",
			"H\x1a\x00\x00\x00" + `{"version":1,"antenna":{}}`:            "sample rate 0Hz",
			"GET /": "over the limit",
		} {
			conn := a.connect()
			_, _ = io.WriteString(conn, sent)
			if got, _ := io.ReadAll(conn); !strings.Contains(string(got), want) {
				t.Errorf("%q got %q, want %q", sent, got, want)
			}
		}
	})
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	dir, err := os.MkdirTemp("", "air") // t.TempDir may be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path, file := filepath.Join(dir, "air.sock"), filepath.Join(dir, "notes")
	_ = os.WriteFile(file, nil, 0o600)
	first, err := Listen(path)
	if err != nil {
		t.Fatal(err)
	}
	for taken, want := range map[string]string{
		path: "another process", file: "not a socket", strings.Repeat("x", 200): "limit is 103", filepath.Join(dir, "none", "s"): "no such file",
	} {
		if _, err := Listen(taken); err == nil || !strings.Contains(err.Error(), want) || badinput.Is(err) == (taken == path) {
			t.Errorf("%s: got %v, want %q", taken, err, want)
		}
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	first.Close()
	second, err := Listen(path)
	if err != nil {
		t.Fatal(err)
	}
	second.Close()
}

func TestRTLTCPObeysFrequencyAndRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := startAir(t, (*Server).ServeRTLTCP).connect()
		if tuner, err := rtl.ReadHeader(conn); tuner != rtl.R820T || err != nil {
			t.Fatalf("got %v, %v", tuner, err)
		}
		samples := radio.MakeSamples(radio.CU8, 25_000)
		var powers []float64
		for _, center := range []uint32{868e6, 915e6} {
			for _, c := range []rtl.Command{{Code: rtl.SetSampleRate, Value: 250e3}, {Code: rtl.SetSampleRate, Value: 7}, {Code: rtl.SetFrequency, Value: center}} {
				_, _ = conn.Write(c.Append(nil))
			}
			_, _ = io.ReadFull(conn, samples.Bytes)
			began := time.Now()
			if _, err := io.ReadFull(conn, samples.Bytes); err != nil || time.Since(began) != 100*ms {
				t.Fatalf("100ms of samples took %v, %v", time.Since(began), err)
			}
			powers = append(powers, power(samples))
		}
		if powers[1] < 50*powers[0] {
			t.Errorf("powers on the free and the busy channel were %v", powers)
		}
	})
}
