//go:build system && linux

package system

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/radiotest"
	"github.com/cogmac/cogmac/radio/rtlsdr"
	"github.com/cogmac/cogmac/radio/rtltcp"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

// newOwnBench is newBench for tests that run the drivers, on the real libraries, in this process.
func newOwnBench(t *testing.T) (*harness.Air, *rig.Rig) {
	air, bus := newBench(t)
	bus.AttachSelf()
	return air, bus
}

// opened fails the test unless a radio opened, and closes it at the end.
func opened[R radio.Receiver](r R, err error) func(*testing.T) R {
	return func(t *testing.T) R {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { r.Close() })
		return r
	}
}

func openHackRF(t *testing.T, serial string) *hackrf.Radio {
	t.Helper()
	return opened(hackrf.Open(t.Context(), hackrf.Config{Serial: serial, LNAGain: 16, VGAGain: 16, Transmit: true}))(t)
}

func openDongle(t *testing.T) *rtlsdr.Radio {
	t.Helper()
	return opened(rtlsdr.Open(t.Context(), rtlsdr.Config{Gain: 30}))(t)
}

func capture(t *testing.T, r radio.Receiver, center radio.Hz, from, length time.Duration) (radio.Samples, radio.Capture, error) {
	samples := radio.MakeSamples(r.Info().Format, int(r.Info().SampleRate.Samples(length)))
	got, err := r.Receive(t.Context(), center, from, samples)
	return samples, got, err
}

// sendNow sends samples on the free channel, with all the time that they could need.
func sendNow(t *testing.T, r radio.Transceiver, samples []complex64) radio.Span {
	t.Helper()
	span, err := r.Transmit(t.Context(), radio.Burst{Center: quietCenter, Samples: samples, Window: radio.Span{End: r.Now() + time.Minute}})
	if err != nil {
		t.Fatal(err)
	}
	return span
}

// wantFreshAfterRetunes asks for the earliest samples after each retune, with a backlog waiting,
// and returns how long each took to be trusted.
func wantFreshAfterRetunes(t *testing.T, r radio.Receiver, retunes int) (delays []time.Duration) {
	t.Helper()
	for i := range retunes + 1 {
		center, asked := []radio.Hz{loudCenter, quietCenter}[i%2], r.Now()
		samples, got, err := capture(t, r, center, 0, 500*time.Microsecond)
		if err != nil {
			t.Fatal(err)
		}
		if heard := hearsPrimary(samples, r.Info().SampleRate); heard != (center == loudCenter) || got.Start < asked {
			t.Fatalf("retune %d, to %v at %v: heard the primary: %v, from %v", i, center, asked, heard, got.Start)
		}
		delays = append(delays, got.Start-asked)
		time.Sleep(time.Duration(i%5) * 7 * time.Millisecond)
	}
	return delays[1:]
}

func logDelays(t *testing.T, what string, delays []time.Duration, declared time.Duration) {
	t.Helper()
	slices.Sort(delays)
	at := func(percent int) time.Duration {
		return delays[(len(delays)-1)*percent/100].Round(10 * time.Microsecond)
	}
	t.Logf("%s: median %v, 99th percentile %v, most %v; declared %v", what, at(50), at(99), at(100), declared)
}

func TestSystemDriversConform(t *testing.T) {
	_, bus := newOwnBench(t)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddDongle(rig.Options{Serial: "1"})
	for name, open := range map[string]func(*testing.T) radio.Receiver{
		"hackrf": func(t *testing.T) radio.Receiver { return openHackRF(t, "") },
		"rtlsdr": func(t *testing.T) radio.Receiver { return openDongle(t) },
	} {
		t.Run(name, func(t *testing.T) {
			radiotest.Run(t, radiotest.Backend{Open: open, Center: loudCenter, Quiet: quietCenter})
		})
	}
}

func TestSystemNothingStaleAfterARetune(t *testing.T) {
	_, bus := newOwnBench(t)
	bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddDongle(rig.Options{Serial: "1"})
	for _, open := range []func() radio.Receiver{
		func() radio.Receiver { return openHackRF(t, "") },
		func() radio.Receiver { return openDongle(t) },
	} {
		r := open()
		logDelays(t, r.Info().Driver+" retune", wantFreshAfterRetunes(t, r, 60), r.Info().Latency.Retune)
		r.Close()
	}
}

func TestSystemShortBurstsArriveWhole(t *testing.T) {
	_, bus := newOwnBench(t)
	sender := bus.AddHackRF(rig.Options{Serial: "a1"})
	bus.AddHackRF(rig.Options{Serial: "b2"})
	tx, rx := openHackRF(t, "a1"), openHackRF(t, "b2")
	rng := rand.New(rand.NewPCG(1, 2))
	// These lie about the sizes of a packet, the device's buffer and a transfer.
	for _, n := range []int{100, 4000, 8192, 16_385, 50_001, 131_072, 140_000} {
		// Receiving first leaves old samples in the buffers that the library will send from.
		if _, _, err := capture(t, tx, loudCenter, tx.Now(), 70*time.Millisecond); err != nil {
			t.Fatal(err)
		}
		burst := make([]complex64, n)
		for i := range burst {
			burst[i] = complex(float32(rng.IntN(2))-0.5, float32(rng.IntN(2))-0.5)
		}
		sendNow(t, tx, burst)
		want := radio.MakeSamples(radio.CS8, n)
		want.Encode(burst)
		if got := bytes.Trim(sender.State().Sent, "\x00"); !bytes.Equal(got, want.Bytes) {
			t.Errorf("a burst of %d bytes left the converter as %d other bytes", len(want.Bytes), len(got))
		}
	}

	// The other radio hears a tone for as long as it was sent, and at the time that the sender says.
	const length, step = 3 * time.Millisecond, 100 * time.Microsecond
	var heard radio.Span
	harness.Eventually(t, 10*time.Second, "a capture with no loss in it", func() bool {
		_, before, _ := capture(t, rx, quietCenter, rx.Now(), time.Millisecond)
		sent := sendNow(t, tx, toneBurst(length))
		samples, got, err := capture(t, rx, quietCenter, before.End, rx.Now()+10*time.Millisecond-before.End)
		heard = radio.Span{}
		at := got.Start + rx.Info().Origin.Sub(tx.Info().Origin) - sent.Start
		for piece := range slices.Chunk(decodeSamples(samples), int(rx.Info().SampleRate.Samples(step))) {
			if at += step; levelAt(piece, rx.Info().SampleRate, channelOffset) > -40 {
				if heard == (radio.Span{}) {
					heard.Start = at - step
				}
				heard.End = at
			}
		}
		return err == nil && !got.Dropped && got.Start == before.End && heard.Start.Abs() < tx.Info().Latency.Slack
	})
	t.Logf("the burst was heard %v from its reported start", heard.Start.Round(step))
	if (heard.Length() - length).Abs() > 2*step {
		t.Errorf("a burst of %v was heard for %v", length, heard.Length())
	}
}

func TestSystemSettingsSurviveATurnaround(t *testing.T) {
	_, bus := newOwnBench(t)
	device := bus.AddHackRF(rig.Options{Serial: "a1", PPM: 25})
	r := opened(hackrf.Open(t.Context(), hackrf.Config{LNAGain: 8, VGAGain: 10, TXGain: 7, RXAmp: true, TXAmp: true, BiasTee: true, PPM: 25, Transmit: true}))(t)
	want := rig.Settings{Center: quietCenter, SampleRate: 8 * radio.MHz, Gain: 18, TXGain: 7, Amp: true, BiasTee: true}
	for range 3 {
		if _, _, err := capture(t, r, quietCenter, 0, time.Millisecond); err != nil {
			t.Fatal(err)
		}
		sendNow(t, r, toneBurst(time.Millisecond))
		s := device.State()
		if want.Mode = rig.Transmitting; s.SentWith != want {
			t.Errorf("sent with %+v, want %+v", s.SentWith, want)
		}
		if want.Mode = rig.Receiving; s.Settings != want {
			t.Errorf("then received with %+v, want %+v", s.Settings, want)
		}
	}
}

func TestSystemDongleSettings(t *testing.T) {
	_, bus := newOwnBench(t)
	device := bus.AddDongle(rig.Options{Serial: "1", PPM: -40})
	r := opened(rtlsdr.Open(t.Context(), rtlsdr.Config{SampleRate: 1024 * radio.KHz, Gain: 20, PPM: -40, BiasTee: true}))(t)
	if _, _, err := capture(t, r, loudCenter, 0, time.Millisecond); err != nil {
		t.Fatal(err)
	}
	// The tuner's synthesiser moves in steps of some hundreds of hertz.
	s := device.State()
	if s.AGC || !s.BiasTee || s.Gain != 19.7 || s.Gain != r.Info().Gain || s.SampleRate != 1024*radio.KHz || !(radio.Band{Center: loudCenter, Width: 4 * radio.KHz}).Contains(radio.Band{Center: s.Center}) {
		t.Errorf("the dongle is set to %+v", s.Settings)
	}
}

// resources counts what a leak would add to.
type resources struct{ files, threads, goroutines, residentMiB int }

func countResources() resources {
	files, _ := os.ReadDir("/proc/self/fd")
	threads, _ := os.ReadDir("/proc/self/task")
	debug.FreeOSMemory()
	statm, _ := os.ReadFile("/proc/self/statm")
	pages, _ := strconv.Atoi(strings.Fields(string(statm))[1])
	return resources{len(files), len(threads), runtime.NumGoroutine(), pages * os.Getpagesize() >> 20}
}

func TestSystemFiveThousandTurnarounds(t *testing.T) {
	const turnarounds, warmUp = 5000, 200
	air, bus := newOwnBench(t)
	device := bus.AddHackRF(rig.Options{Serial: "a1"})
	r, tone := openHackRF(t, ""), toneBurst(200*time.Microsecond)
	var before resources
	var toTransmit, toReceive []time.Duration
	for i := range turnarounds {
		if i == warmUp {
			before = countResources()
		}
		asked := r.Now()
		sent := sendNow(t, r, tone)
		toTransmit = append(toTransmit, sent.Start-asked)
		// Each Transmit starts the receiver again, and waiting for its samples takes a whole transfer.
		if i%25 == 0 {
			samples, got, err := capture(t, r, loudCenter, 0, time.Millisecond)
			if err != nil || !hearsPrimary(samples, r.Info().SampleRate) {
				t.Fatalf("deaf after %d turnarounds: %v", i, err)
			}
			toReceive = append(toReceive, got.Start-sent.End)
		}
	}
	after := countResources()
	t.Logf("after %d turnarounds %+v, and after %d %+v", warmUp, before, turnarounds, after)
	if after.files > before.files || after.goroutines > before.goroutines+2 || after.threads > before.threads+8 || after.residentMiB > before.residentMiB+8 {
		t.Error("something leaks")
	}
	if bursts, airtime := device.State().Bursts, air.Score().Channels[1].Airtime; bursts != turnarounds || airtime < 0.9 || airtime > 1.01 {
		t.Errorf("%d bursts were on the air for %v s, want 1 s", bursts, airtime)
	}
	logDelays(t, "to transmit", toTransmit, r.Info().Latency.ToTransmit)
	logDelays(t, "to receive", toReceive, r.Info().Latency.ToReceive)
}

func TestSystemLostRadiosReopen(t *testing.T) {
	_, bus := newOwnBench(t)
	for name, tt := range map[string]struct {
		device *rig.Device
		open   func() (radio.Receiver, error)
	}{
		"hackrf": {bus.AddHackRF(rig.Options{Serial: "a1"}), func() (radio.Receiver, error) {
			return hackrf.Open(t.Context(), hackrf.Config{LNAGain: 16, VGAGain: 16})
		}},
		"rtlsdr": {bus.AddDongle(rig.Options{Serial: "1"}), func() (radio.Receiver, error) {
			return rtlsdr.Open(t.Context(), rtlsdr.Config{Gain: 30})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := tt.device
			r := opened(tt.open())(t)
			for _, fault := range []struct {
				name       string
				begin, end func()
			}{
				{"unplugged", d.Unplug, d.Plug},
				{"wedged, then replugged", func() { d.Wedge(true) }, func() { d.Unplug(); d.Plug() }},
				{"wedged, then recovered", func() { d.Wedge(true) }, func() { d.Wedge(false) }},
			} {
				wantFreshAfterRetunes(t, r, 1)
				fault.begin()
				began := time.Now()
				if _, _, err := capture(t, r, quietCenter, r.Now(), 20*time.Millisecond); !errors.Is(err, radio.ErrLost) {
					t.Fatalf("%s: got %v, want ErrLost", fault.name, err)
				}
				t.Logf("%s: lost after %v", fault.name, time.Since(began).Round(10*time.Millisecond))
				r.Close()
				fault.end()
				harness.Eventually(t, 10*time.Second, "the radio to open again", func() bool {
					again, err := tt.open()
					if err == nil {
						r = opened(again, nil)(t)
					}
					return err == nil
				})
			}
			wantFreshAfterRetunes(t, r, 1)
		})
	}
}

func TestSystemListNamesTheCure(t *testing.T) {
	_, bus := newOwnBench(t)
	for _, o := range []rig.Options{{Serial: "a1"}, {Serial: "a2"}, {Serial: "a3", Forbidden: true}, {Serial: "a4", OldFirmware: true}} {
		bus.AddHackRF(o)
	}
	for _, o := range []rig.Options{{Serial: "1"}, {Serial: "2"}, {Serial: "3", Forbidden: true}, {Serial: "4", KernelDriver: true}, {Serial: "5", V4: true}} {
		bus.AddDongle(o)
	}
	openHackRF(t, "a2")
	opened(rtlsdr.Open(t.Context(), rtlsdr.Config{Serial: "2"}))(t)

	hackRFs, err := hackrf.List()
	if !slices.EqualFunc(hackRFs, []error{nil, hackrf.ErrBusy, hackrf.ErrPermission, hackrf.ErrOldFirmware},
		func(d hackrf.Device, want error) bool { return errors.Is(d.Err, want) }) {
		t.Errorf("got %+v, %v", hackRFs, err)
	}
	dongles, err := rtlsdr.List()
	if len(dongles) != 5 || !slices.EqualFunc(dongles[:4], []error{nil, rtlsdr.ErrBusy, rtlsdr.ErrPermission, rtlsdr.ErrKernelDriver},
		func(d rtlsdr.Device, want error) bool { return errors.Is(d.Err, want) }) {
		t.Fatalf("got %+v, %v", dongles, err)
	}

	// Whatever the library's version, the warning is given exactly when the V4 is mistuned.
	v4 := opened(rtlsdr.Open(t.Context(), rtlsdr.Config{Serial: "5", Gain: 30}))(t)
	samples, _, err := capture(t, v4, loudCenter, 0, 5*time.Millisecond)
	if heard := err == nil && hearsPrimary(samples, v4.Info().SampleRate); heard != (v4.Warning() == nil) || !errors.Is(dongles[4].Err, v4.Warning()) {
		t.Errorf("heard the primary: %v, with the warning %v", heard, v4.Warning())
	}
}

func TestSystemOpenIdlesAKilledTransmitter(t *testing.T) {
	_, bus := newOwnBench(t)
	device := bus.AddHackRF(rig.Options{Serial: "a1"})
	p := harness.Start(t, bus.Attach(harness.Tool(t, "hackrf_transfer", "-c", "20", "-a", "1", "-f", "868000000", "-s", "8000000")))
	harness.Eventually(t, 10*time.Second, "a carrier", func() bool { return len(device.State().Sent) > 0 })
	p.Kill()
	harness.Eventually(t, 10*time.Second, "the device to be free", func() bool { return !device.State().Claimed })
	if s := device.State(); s.Mode != rig.Transmitting || !s.Amp {
		t.Fatalf("a killed program should leave the transmitter keyed, but left %+v", s.Settings)
	}
	openHackRF(t, "")
	if s := device.State(); s.Mode != rig.Idle || s.Amp {
		t.Errorf("opening left %+v", s.Settings)
	}
}

func TestSystemRTLTCPStallsAndRestarts(t *testing.T) {
	_, bus := newBench(t)
	device, address := bus.AddDongle(rig.Options{Serial: "1"}), harness.FreeAddress(t)
	server := startRTLTCP(t, bus, address)
	r := opened(rtltcp.Open(t.Context(), rtltcp.Config{Address: address, SampleRate: 1024 * radio.KHz, Gain: 20}))(t)
	logDelays(t, "rtltcp retune", wantFreshAfterRetunes(t, r, 6), r.Info().Latency.Retune)

	// A stopped server backs up, and hears of the retune only when it runs again.
	server.Signal(syscall.SIGSTOP)
	resumed := r.Now() + 600*time.Millisecond
	time.AfterFunc(resumed-r.Now(), func() { server.Signal(syscall.SIGCONT) })
	samples, got, err := capture(t, r, quietCenter, 0, time.Millisecond)
	if err == nil && (got.Start < resumed || hearsPrimary(samples, r.Info().SampleRate)) {
		t.Errorf("the server resumed at %v, and stale samples from %v were delivered", resumed, got.Start)
	}

	for name, fault := range map[string]struct{ begin, end func() }{
		"stalled":   {func() { server.Signal(syscall.SIGSTOP) }, func() { server.Signal(syscall.SIGCONT) }},
		"restarted": {func() { server.Kill(); device.Unplug() }, func() { device.Plug(); server = startRTLTCP(t, bus, address) }},
	} {
		fault.begin()
		if _, _, err := capture(t, r, loudCenter, r.Now(), 200*time.Millisecond); !errors.Is(err, radio.ErrLost) {
			t.Fatalf("%s: got %v, want ErrLost", name, err)
		}
		fault.end()
		harness.Eventually(t, 20*time.Second, "the connection to return", func() bool {
			_, _, err := capture(t, r, quietCenter, r.Now(), time.Millisecond)
			return err == nil
		})
		wantFreshAfterRetunes(t, r, 2)
		if s := device.State(); s.AGC || s.Gain != 19.7 || s.SampleRate != 1024*radio.KHz {
			t.Errorf("%s: the dongle is now set to %+v", name, s.Settings)
		}
	}
}
