package radiotest_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

const loud, quiet = 915 * radio.MHz, 868 * radio.MHz

func simulated(t *testing.T) (*hwsim.Air, *hwsim.Radio) {
	air, err := hwsim.NewAir(hwsim.Config{Clock: new(hwsim.VirtualClock), Channels: []hwsim.Channel{
		{Band: radio.Band{Center: loud, Width: 100 * radio.KHz}, Traffic: traffic.Constant{Busy: true}, SNR: 20},
	}})
	if err != nil {
		t.Fatal(err)
	}
	config := hwsim.Ideal()
	config.SampleRate = 200 * radio.KHz
	r, err := air.NewRadio(config)
	if err != nil {
		t.Fatal(err)
	}
	return air, r
}

// faulty is a sound radio but for the one fault, which is named for the check that should find it.
type faulty struct {
	*hwsim.Radio
	fault string
}

func (f faulty) Info() radio.Info {
	info := f.Radio.Info()
	if f.fault == "describes itself" {
		info.Passband = 0
	}
	return info
}

func (f faulty) Wait(ctx context.Context, until time.Duration) error {
	if f.fault == "waits" {
		until -= time.Millisecond
	}
	return f.Radio.Wait(ctx, until)
}

func (f faulty) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	switch f.fault {
	case "captures when asked", "continues a stream":
		from += time.Millisecond
	case "skips its backlog":
		from -= 100 * time.Millisecond
	case "delivers nothing stale after a retune", "refuses a centre out of range":
		center = loud
	}
	return f.Radio.Receive(ctx, center, from, dst)
}

func (f faulty) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	switch f.fault {
	case "stops with its context":
		ctx = context.WithoutCancel(ctx)
	case "sends inside the window":
		burst.Window.Start = 0
	}
	return f.Radio.Transmit(ctx, burst)
}

func (f faulty) Close() error {
	if f.fault == "closes" {
		return nil
	}
	return f.Radio.Close()
}

// The example has the check that is missing here.
func TestEachCheckCanFail(t *testing.T) {
	for _, fault := range []string{
		"", "describes itself", "waits", "captures when asked", "continues a stream", "skips its backlog", "delivers nothing stale after a retune",
		"refuses a centre out of range", "stops with its context", "sends inside the window", "closes",
	} {
		_, r := simulated(t)
		err := radiotest.Check(t.Context(), faulty{r, fault}, loud, quiet)
		if (err == nil) != (fault == "") || err != nil && !strings.Contains(err.Error(), fault+": ") {
			t.Errorf("with the fault %q, got %v", fault, err)
		}
	}
}

func TestAHiddenTransmitterIsNotUsed(t *testing.T) {
	air, r := simulated(t)
	if err := radiotest.Check(t.Context(), struct{ radio.Receiver }{r}, loud, quiet); err != nil || air.Score().Channels[0].Airtime != 0 {
		t.Errorf("got %v and %+v", err, air.Score())
	}
}

func TestCheckStopsWithItsContextAndCloses(t *testing.T) {
	_, r := simulated(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := radiotest.Check(ctx, r, loud, quiet)
	if _, after := r.Transmit(t.Context(), radio.Burst{}); !errors.Is(err, context.Canceled) || !errors.Is(after, radio.ErrClosed) {
		t.Errorf("got %v, and then %v from the radio", err, after)
	}
}
