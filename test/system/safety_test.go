//go:build system

package system

import (
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/test/harness"
	"github.com/cogmac/cogmac/test/rig"
)

const (
	safetyChannel = "mac.protocol = \"unslotted-multi\"\n[[channel]]\nfrequency = \"915MHz\"\nbandwidth = \"200kHz\"\n"
	safetyRadio   = "[radio]\ndriver = \"hackrf\"\n[transmit]\n"
	safetyRules   = "enabled = true\nbands = [\"902MHz..928MHz\"]\n"
)

// labBench is a HackRF on an air with no primaries of its own.
type labBench struct {
	t      *testing.T
	air    *harness.Air
	bus    *rig.Rig
	hackrf *rig.Device
}

func newLabBench(t *testing.T) labBench {
	air := harness.StartAir(t, safetyChannel)
	bus := rig.New(t, air.Socket)
	return labBench{t, air, bus, bus.AddHackRF(rig.Options{Serial: "abc"})}
}

// primary starts `cogmac primary` with a primary that is nearly always there.
func (b labBench) primary(rules string, flags ...string) *harness.Process {
	scenario := harness.WriteFile(b.t, "scenario.toml", safetyChannel+`primary = { mean_free = "1ms", mean_busy = "1h" }`)
	args := append([]string{"primary", scenario, "--radio", harness.WriteFile(b.t, "bench.toml", safetyRadio+rules)}, flags...)
	return harness.Start(b.t, b.bus.Attach(harness.Cogmac(b.t, args...)))
}

func TestSystemPrimaryNeedsPermission(t *testing.T) {
	b := newLabBench(t)
	for rules, want := range map[string]string{
		"":               "transmit.enabled",
		"enabled = true": "transmit.bands",
		"enabled = true\nbands = [\"902MHz..915.05MHz\"]": "transmit.bands",
	} {
		if p := b.primary(rules); p.Wait(10*time.Second) != 2 || !strings.Contains(p.Stderr(), want) {
			t.Errorf("with %q, want status 2 and %s named: %s", rules, want, p.Stderr())
		}
	}
	if bursts := b.hackrf.State().Bursts; bursts != 0 {
		t.Errorf("%d bursts were sent", bursts)
	}
}

func TestSystemPrimaryKeepsTheDutyCycleAtTheLowestGain(t *testing.T) {
	b := newLabBench(t)
	p := b.primary(safetyRules+"max_burst = \"100ms\"\nduty_cycle = 0.3\nduty_window = \"1s\"\n", "--duration", "3s")
	if status := p.Wait(30 * time.Second); status != 0 {
		t.Fatalf("status %d", status)
	}
	state, airtime := b.hackrf.State(), b.air.Score().Channels[0].Airtime
	t.Logf("%.2f s on the air in %d bursts", airtime, state.Bursts)
	if rows := strings.Count(p.Stdout(), ",915000000,"); airtime > 0.3*3+0.02 || airtime < 0.2 || rows == 0 {
		t.Errorf("%.2f s on the air, and the truth is\n%s", airtime, p.Stdout())
	}
	if state.Mode != rig.Idle || state.SentWith.TXGain != 0 || state.SentWith.Amp {
		t.Errorf("the radio is %+v, and sent with %+v", state.Settings, state.SentWith)
	}
}

func TestSystemPrimarySendsALongBusyPeriod(t *testing.T) {
	b := newLabBench(t)
	if status := b.primary(safetyRules, "--duration", "3s").Wait(30 * time.Second); status != 0 {
		t.Fatalf("status %d", status)
	}
	airtime := b.air.Score().Channels[0].Airtime
	if t.Logf("%.2f s of 3 s on the air", airtime); airtime < 1.5 {
		t.Error("that is under half")
	}
}

func TestSystemTransmitterGoesOffHoweverTheProcessDies(t *testing.T) {
	b := newLabBench(t)
	// SIGABRT ends a Go program as a panic does, with nothing deferred run.
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGABRT, syscall.SIGKILL} {
		before := b.hackrf.State().Bursts
		p := b.primary(safetyRules + "amp = true\n")
		harness.Eventually(t, 20*time.Second, "a burst", func() bool {
			state := b.hackrf.State()
			return state.Bursts > before && state.Mode == rig.Transmitting && state.Amp
		})
		sent := time.Now()
		p.Signal(signal)
		for state := b.hackrf.State(); state.Mode == rig.Transmitting || state.Amp; state = b.hackrf.State() {
			if time.Sleep(time.Millisecond); time.Since(sent) > 5*time.Second {
				t.Fatalf("after %v the radio is %+v", signal, state.Settings)
			}
		}
		t.Logf("%v: off after %v", signal, time.Since(sent).Round(time.Millisecond))
		p.Wait(10 * time.Second)
		harness.Eventually(t, 5*time.Second, "the radio's release", func() bool { s := b.hackrf.State(); return !s.Claimed && s.Mode == rig.Idle })
		if signal == syscall.SIGTERM && strings.Contains(p.Stderr(), "is idle") {
			t.Error("the guard acted after a clean exit")
		}
	}
}

// The systemd unit names no serial number, and a host may have several nodes.
func TestSystemIdleReachesEveryFreeHackRF(t *testing.T) {
	b := newLabBench(t)
	p := b.primary(safetyRules)
	harness.Eventually(t, 20*time.Second, "a burst", func() bool { return b.hackrf.State().Bursts > 0 })

	keyed := b.bus.AddHackRF(rig.Options{Serial: "def"})
	other := harness.Start(t, b.bus.Attach(harness.Tool(t, "hackrf_transfer", "-d", "def", "-f", "2400000000", "-s", "2000000", "-c", "1")))
	harness.Eventually(t, 20*time.Second, "a carrier", func() bool { return keyed.State().Mode == rig.Transmitting })
	other.Kill()
	harness.Eventually(t, 5*time.Second, "a keyed orphan", func() bool { s := keyed.State(); return !s.Claimed && s.Mode == rig.Transmitting })

	idle := harness.Start(t, b.bus.Attach(harness.Cogmac(t, "idle")))
	if status := idle.Wait(30 * time.Second); status != 1 || keyed.State().Mode != rig.Idle {
		t.Errorf("status %d, and the orphan is %+v", status, keyed.State().Settings)
	}
	wantText(t, idle.Stderr(), "def is idle", "abc was not made idle")
	before := b.hackrf.State().Bursts
	harness.Eventually(t, 20*time.Second, "the radio in use to go on", func() bool { return b.hackrf.State().Bursts > before })
	p.Stop()
}

func TestSystemDoctorNamesEachCure(t *testing.T) {
	b := newLabBench(t)
	b.bus.AddDongle(rig.Options{Serial: "sound"})
	doctor := func(wantStatus int, wants ...string) {
		t.Helper()
		p := harness.Start(t, b.bus.Attach(harness.Cogmac(t, "doctor")))
		status := p.Wait(30 * time.Second)
		for _, want := range wants {
			if status != wantStatus || !regexp.MustCompile(want).MatchString(p.Stdout()) {
				t.Errorf("want status %d and %q, got %d and\n%s", wantStatus, want, status, p.Stdout())
			}
		}
	}
	doctor(0, `ok +HackRF +0+abc +firmware 20`, `ok +RTL-SDR +sound .*R820T`)

	b.bus.AddHackRF(rig.Options{Serial: "01d", OldFirmware: true})
	b.bus.AddHackRF(rig.Options{Serial: "bad", Forbidden: true})
	b.bus.AddDongle(rig.Options{Serial: "dvb", KernelDriver: true})
	b.bus.AddDongle(rig.Options{Serial: "locked", Forbidden: true})
	doctor(1, `problem +HackRF +0+1d .*hackrf_spiflash`, `problem +HackRF .*udev`, `problem +RTL-SDR +dvb .*modprobe -r`, `problem +RTL-SDR .*udev`)
	if bursts := b.hackrf.State().Bursts; bursts != 0 {
		t.Errorf("%d bursts were sent", bursts)
	}
}
