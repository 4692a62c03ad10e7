//go:build system && linux

package system

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/radiotest"
	"github.com/cogmac/cogmac/radio/rtlsdr"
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

// A burst of 60 ms is cancelled with its flush in flight, and one of a second before that is submitted.
func TestSystemACancelledBurstStopsAtOnce(t *testing.T) {
	_, bus := newOwnBench(t)
	device := bus.AddHackRF(rig.Options{Serial: "a1"})
	r, tone := openHackRF(t, ""), toneBurst(time.Second)
	for cut := 0; cut < 10; {
		samples := tone[:[]int{480_000, len(tone)}[cut%2]]
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			defer cancel()
			for ctx.Err() == nil && device.State().Mode != rig.Transmitting {
				time.Sleep(time.Millisecond)
			}
			time.Sleep(10 * time.Millisecond)
		}()
		_, err := r.Transmit(ctx, radio.Burst{Center: quietCenter, Samples: samples, Window: radio.Span{End: r.Now() + time.Minute}})
		cancel()
		if err == nil && len(samples) < len(tone) {
			continue // a busy host let it finish
		}
		if s := device.State(); !errors.Is(err, context.Canceled) || s.Mode != rig.Idle {
			t.Fatalf("got %v, with mode %d after %d bytes", err, s.Mode, len(s.Sent))
		}
		cut++
		wantFreshAfterRetunes(t, r, 1)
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
