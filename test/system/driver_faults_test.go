//go:build system && linux

package system

import (
	"errors"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/rtlsdr"
	"github.com/cogmac/cogmac/radio/rtltcp"
	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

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
				time.Sleep(100 * time.Millisecond) // a backlog must not hide the loss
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
	if !slices.EqualFunc(hackRFs, []error{nil, radio.ErrBusy, radio.ErrPermission, hackrf.ErrOldFirmware},
		func(d hackrf.Device, want error) bool { return errors.Is(d.Err, want) }) {
		t.Errorf("got %+v, %v", hackRFs, err)
	}
	dongles, err := rtlsdr.List()
	if len(dongles) != 5 || !slices.EqualFunc(dongles[:4], []error{nil, radio.ErrBusy, radio.ErrPermission, rtlsdr.ErrKernelDriver},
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
	r := opened(rtltcp.Open(t.Context(), rtltcp.Config{Address: address, SampleRate: 1024 * radio.KHz, Gain: 20, BiasTee: true}))(t)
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
		if s := device.State(); s.AGC || !s.BiasTee || s.Gain != 19.7 || s.SampleRate != 1024*radio.KHz {
			t.Errorf("%s: the dongle is now set to %+v", name, s.Settings)
		}
	}
	r.Close()
	harness.Eventually(t, 5*time.Second, "the bias tee to go off", func() bool { return !device.State().BiasTee })
}
