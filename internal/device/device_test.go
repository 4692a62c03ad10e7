package device

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
	"github.com/cogmac/cogmac/test/property"
)

var (
	channel  = radio.Band{Center: 915 * radio.MHz, Width: 20 * radio.KHz}
	generous = config.Transmit{
		Enabled: true, Bands: []radio.Band{radio.Between(902*radio.MHz, 928*radio.MHz)},
		MaxBurst: time.Second, DutyCycle: 1, DutyWindow: 10 * time.Second,
	}
	quiet = slog.New(slog.DiscardHandler)
)

// bench is a socket on a simulated air into which radios are plugged. Each has a clock of its own.
type bench struct {
	air *hwsim.Air

	mu        sync.Mutex
	radio     *hwsim.Radio
	rate      radio.Hz
	unplugged bool
	tries     []time.Duration
}

func newBench(t rapid.TB, clock hwsim.Clock) *bench {
	air, err := hwsim.NewAir(hwsim.Config{Clock: clock, Channels: []hwsim.Channel{{Band: channel}}})
	if err != nil {
		t.Fatal(err)
	}
	return &bench{air: air, rate: 100 * radio.KHz}
}

func (b *bench) open(context.Context, string) (radio.Receiver, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := b.air.Clock().Now()
	b.tries = append(b.tries, now)
	if b.unplugged {
		return nil, errors.New("nothing is attached")
	}
	c := hwsim.Ideal()
	c.SampleRate, c.ClockOffset = b.rate, -now
	var err error
	b.radio, err = b.air.NewRadio(c)
	return b.radio, err
}

func (b *bench) unplug(unplugged bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unplugged, b.tries = unplugged, nil; unplugged {
		b.radio.Unplug(true)
	}
}

func (b *bench) device(t rapid.TB, transmit *config.Transmit) *Device {
	first, err := b.open(context.Background(), "")
	if err != nil {
		t.Fatal(err)
	}
	return supervise(first, b.open, rulesFor(config.Radio{Driver: config.DriverHackRF}, transmit), quiet)
}

func send(d *Device, length time.Duration, bands ...radio.Band) (radio.Span, error) {
	samples := make([]complex64, d.info.SampleRate.Samples(length))
	for i := range samples {
		samples[i] = 0.3
	}
	window := radio.Span{Start: d.Now(), End: d.Now() + length + time.Millisecond}
	return d.Transmit(context.Background(), radio.Burst{Center: channel.Center, Bands: bands, Samples: samples, Window: window})
}

func hear(d *Device) (radio.Capture, error) {
	return d.Receive(context.Background(), channel.Center, d.Now(), radio.MakeSamples(d.info.Format, 100))
}

func TestConformanceWithAShiftedClock(t *testing.T) {
	radiotest.Run(t, radiotest.Backend{Center: channel.Center, Open: func(t *testing.T) radio.Receiver {
		d := newBench(t, new(hwsim.VirtualClock)).device(t, &generous)
		d.offset = time.Hour
		return d
	}})
}

func TestLostRadioSendsNothingAndReturnsOnTheSameClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := hwsim.NewWallClock()
		b := newBench(t, clock)
		d := b.device(t, &generous)
		defer d.Close()
		wait := func(length time.Duration) {
			t.Helper()
			until := d.Now() + length
			if err := d.Wait(t.Context(), until); err != nil || d.Now() != until || clock.Now() != until {
				t.Fatalf("Wait(%v) = %v at %v, when it is really %v", until, err, d.Now(), clock.Now())
			}
		}

		for round := range uint64(2) {
			wait(time.Second)
			b.unplug(true)
			before := b.air.Score().Channels[0].Airtime
			_, hearErr := hear(d)
			wait(time.Minute)
			_, sendErr := send(d, 10*time.Millisecond, channel)
			health := d.Health()
			if !errors.Is(hearErr, radio.ErrLost) || !errors.Is(sendErr, radio.ErrLost) || b.air.Score().Channels[0].Airtime != before {
				t.Fatalf("unplugged, it gave %v and %v", hearErr, sendErr)
			}
			if health.Losses != round+1 || !errors.Is(health.Err, radio.ErrLost) || !strings.Contains(health.Err.Error(), "nothing is attached") {
				t.Fatalf("unplugged, its health is %+v", health)
			}
			if n := len(b.tries); n < 20 || n > 25 || b.tries[n-1]-b.tries[n-2] != lastBackOff {
				t.Fatalf("tries in a minute: %v", b.tries)
			}

			b.unplug(false)
			wait(lastBackOff)
			start := clock.Now()
			capture, hearErr := hear(d)
			span, sendErr := send(d, 10*time.Millisecond, channel)
			if err := errors.Join(hearErr, sendErr, d.Health().Err); err != nil || capture.Start != start || span.End != clock.Now() {
				t.Fatalf("back at %v, it heard %v and sent %v: %v", start, capture, span, err)
			}
		}
	})
}

func TestARadioThatKeepsFailingIsReopenedLessAndLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, hwsim.NewWallClock())
		d := b.device(t, &generous)
		defer d.Close()
		for d.Now() < time.Minute {
			b.unplug(true)
			b.unplug(false)
			_, _ = hear(d)
			time.Sleep(33 * time.Millisecond)
		}
		if losses := d.Health().Losses; losses < 18 || losses > 25 {
			t.Errorf("%d losses in a minute", losses)
		}
	})
}

func TestADifferentRadioIsNotTakenForTheLostOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, hwsim.NewWallClock())
		d := b.device(t, &generous)
		b.unplug(true)
		b.rate *= 2
		b.unplug(false)
		_, _ = hear(d)
		time.Sleep(time.Minute)
		if err := d.Health().Err; err == nil || !strings.Contains(err.Error(), "other settings") {
			t.Errorf("health is %v", err)
		}
		// The bubble would not end if Close left the reopening to run.
		if err := d.Close(); err != nil || !errors.Is(d.Wait(t.Context(), time.Hour), radio.ErrClosed) {
			t.Errorf("Close = %v, or Wait works after it", err)
		}
	})
}

func TestRulesRefuse(t *testing.T) {
	with := func(change func(*config.Transmit)) *config.Transmit {
		changed := generous
		change(&changed)
		return &changed
	}
	straddling := radio.Band{Center: 928 * radio.MHz, Width: channel.Width}
	for name, c := range map[string]struct {
		transmit *config.Transmit
		bands    []radio.Band
		want     string
	}{
		"opened to listen":      {nil, []radio.Band{channel}, "transmit.enabled"},
		"not enabled":           {with(func(t *config.Transmit) { t.Enabled = false }), []radio.Band{channel}, "transmit.enabled"},
		"no band allowed":       {with(func(t *config.Transmit) { t.Bands = nil }), []radio.Band{channel}, "transmit.bands"},
		"one channel is out":    {&generous, []radio.Band{channel, straddling}, "transmit.bands"},
		"no channel declared":   {&generous, nil, "which channels"},
		"too long":              {with(func(t *config.Transmit) { t.MaxBurst = 99 * time.Millisecond }), []radio.Band{channel}, "transmit.max_burst"},
		"over the duty at once": {with(func(t *config.Transmit) { t.DutyCycle = 0.009 }), []radio.Band{channel}, "transmit.duty_cycle"},
	} {
		b := newBench(t, new(hwsim.VirtualClock))
		d := b.device(t, c.transmit)
		_, err := send(d, 100*time.Millisecond, c.bands...)
		if !errors.Is(err, radio.ErrRefused) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want a refusal that names %s", name, err, c.want)
		}
		if err := d.Wait(t.Context(), time.Second); err != nil || b.air.Score().Channels[0].Airtime != 0 {
			t.Errorf("%s: something was sent, or Wait gave %v", name, err)
		}
	}
}

func TestDutyCycleHoldsInEveryWindowAndIsUsed(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		transmit := generous
		transmit.DutyWindow, transmit.DutyCycle = 200*time.Millisecond, rapid.Float64Range(0.1, 0.6).Draw(t, "duty")
		allowed := time.Duration(transmit.DutyCycle * float64(transmit.DutyWindow))
		d := newBench(t, new(hwsim.VirtualClock)).device(t, &transmit)
		var sent []radio.Span
		usedBefore := func(end time.Duration) (used time.Duration) {
			for _, s := range sent {
				used += max(0, min(s.End, end)-max(s.Start, end-transmit.DutyWindow))
			}
			return used
		}
		for range 40 {
			length := time.Duration(rapid.IntRange(1, 20).Draw(t, "ms")) * time.Millisecond
			span, err := send(d, length, channel)
			if err == nil {
				sent = append(sent, span)
			} else if usedBefore(d.Now()+length)+length < allowed {
				t.Fatalf("there was room for %v: %v", length, err)
			}
			_ = d.Wait(context.Background(), d.Now()+time.Duration(rapid.IntRange(0, 15).Draw(t, "gap"))*time.Millisecond)
		}
		for end := time.Duration(0); end <= d.Now(); end += time.Millisecond {
			if used := usedBefore(end); used > allowed {
				t.Fatalf("%v were sent in the window before %v, of %v allowed", used, end, allowed)
			}
		}
	})
}

// panicky is a radio whose driver has a bug.
type panicky struct {
	*hwsim.Radio
	closed bool
}

func (*panicky) Transmit(context.Context, radio.Burst) (radio.Span, error) { panic("bug") }

func (p *panicky) Close() error { p.closed = true; return nil }

func TestPanicInMidBurstClosesTheRadio(t *testing.T) {
	b := newBench(t, new(hwsim.VirtualClock))
	d := b.device(t, &generous)
	inner := &panicky{Radio: b.radio}
	d.current = inner
	defer func() {
		if recover() != "bug" || !inner.closed {
			t.Error("the panic was swallowed, or the radio left open")
		}
	}()
	_, _ = send(d, time.Millisecond, channel)
}

func TestTransmitterIsTunedInsideItsBands(t *testing.T) {
	transmit := generous
	transmit.Bands = []radio.Band{radio.Between(channel.Low(), 928*radio.MHz)}
	info, err := Describe(t.Context(), config.Radio{Driver: config.DriverHackRF}, Options{Transmit: &transmit})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := radio.PlanTunings(info, []radio.Band{channel})
	if err != nil || plan[0].Center != channel.High()+info.DCGuard {
		t.Errorf("the plan is %+v, %v", plan, err)
	}
}

func TestHackRFTransmitsOnlyWhenEnabledAndAtTheLowestGainByDefault(t *testing.T) {
	section := config.Radio{Driver: config.DriverHackRF, Amp: true}
	if c := hackrfConfig(section, &generous); !c.Transmit || c.TXGain != 0 || c.TXAmp || !c.RXAmp {
		t.Errorf("enabled: %+v", c)
	}
	for _, transmit := range []*config.Transmit{nil, {Gain: 20, Amp: true}} {
		if c := hackrfConfig(section, transmit); c.Transmit || c.TXGain != 0 || c.TXAmp {
			t.Errorf("with %+v: %+v", transmit, c)
		}
	}
}
