package hwsim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// RadioConfig describes a simulated radio. [Ideal], [Realistic] and [HackRF] are starting points.
type RadioConfig struct {
	FrontEnd
	// Latency holds the delays that the radio has and declares. Delivery is the length of a lump.
	// Slack is only declared, and should be set on a [WallClock].
	Latency radio.Latency
	// DropRate is how many times a second, on average, samples are lost.
	DropRate float64
}

// Ideal returns a radio with no fault but its noise, and no delay.
func Ideal() RadioConfig {
	return RadioConfig{FrontEnd: FrontEnd{SampleRate: 2 * radio.MHz, Format: radio.CF32}}
}

// Realistic returns a quick radio with every fault: 8 bits, a DC spike, errors of frequency and
// time, delays of about a millisecond, and lost samples.
func Realistic() RadioConfig {
	return RadioConfig{
		FrontEnd: FrontEnd{
			SampleRate: 2 * radio.MHz, Format: radio.CS8, DCOffset: complex(0.02, -0.01),
			FrequencyErrorPPM: 3, ClockSkewPPM: 20,
		},
		Latency: radio.Latency{
			Delivery: time.Millisecond, Retune: 500 * time.Microsecond,
			ToTransmit: 500 * time.Microsecond, ToReceive: 500 * time.Microsecond,
		},
		DropRate: 0.1,
	}
}

// HackRF returns a radio as slow as a HackRF One at 8 MS/s is expected to be, from the size of its
// USB transfers and the reports of its users. The delays were not measured on one.
func HackRF() RadioConfig {
	const transfer = 16384 * time.Microsecond
	config := Realistic()
	config.SampleRate = 8 * radio.MHz
	config.Latency = radio.Latency{Delivery: transfer, Retune: 4 * time.Millisecond, ToTransmit: 10 * time.Millisecond, ToReceive: 10 * time.Millisecond}
	return config
}

// Info returns what a radio of this kind declares, but for its Origin.
func (c RadioConfig) Info() radio.Info {
	return radio.Info{
		Driver: "hwsim", Serial: c.Site, Format: c.Format, SampleRate: c.SampleRate,
		Passband: 0.8 * c.SampleRate, DCGuard: c.SampleRate / 40,
		Tuning: radio.Between(0, 100*radio.GHz), Latency: c.Latency,
	}
}

// Radio is a simulated half-duplex radio. It implements [radio.Transceiver].
type Radio struct {
	antenna  *Antenna
	info     radio.Info
	dropRate float64
	rng      *rand.Rand

	closed, unplugged atomic.Bool

	center  radio.Hz
	settled time.Duration // the first sample that can be trusted, from which lumps are counted
}

// NewRadio puts a radio on the air.
func (a *Air) NewRadio(config RadioConfig) (*Radio, error) {
	l := config.Latency
	if min(l.Delivery, l.Retune, l.ToTransmit, l.ToReceive, l.Slack) < 0 || l.Delivery > History/4 || !(config.DropRate >= 0) {
		return nil, fmt.Errorf("hwsim: latencies %+v and drop rate %v must not be negative, nor a lump longer than %v", l, config.DropRate, History/4)
	}
	antenna, err := a.NewAntenna(config.FrontEnd)
	if err != nil {
		return nil, err
	}
	info := config.Info()
	info.Origin = a.config.Clock.Origin().Add(-config.ClockOffset)
	return &Radio{
		antenna: antenna, info: info, dropRate: config.DropRate,
		rng: rand.New(rand.NewPCG(antenna.seed, 0)), center: radio.Hz(math.NaN()),
	}, nil
}

// Info implements [radio.Receiver].
func (r *Radio) Info() radio.Info { return r.info }

// Now implements [radio.Receiver].
func (r *Radio) Now() time.Duration { return r.antenna.Now() }

// TrueTime converts a reading of the radio's clock to the air's, for scorers.
func (r *Radio) TrueTime(local time.Duration) time.Duration { return r.antenna.TrueTime(local) }

// Wait implements [radio.Receiver].
func (r *Radio) Wait(ctx context.Context, until time.Duration) error {
	t := r.antenna.TrueTime(until)
	if r.antenna.localTime(t) < until {
		t++
	}
	return r.antenna.air.config.Clock.SleepUntil(ctx, t)
}

// Unplug makes Receive and Transmit fail with [radio.ErrLost], or work again. Any goroutine may
// call it.
func (r *Radio) Unplug(unplugged bool) { r.unplugged.Store(unplugged) }

// Close implements [radio.Receiver].
func (r *Radio) Close() error {
	r.closed.Store(true)
	return nil
}

func (r *Radio) usable(ctx context.Context, center radio.Hz) error {
	switch {
	case r.closed.Load():
		return radio.ErrClosed
	case r.unplugged.Load():
		return fmt.Errorf("%w: the simulated radio is unplugged", radio.ErrLost)
	case !r.info.Tuning.Contains(radio.Band{Center: center}):
		return fmt.Errorf("%w: %v is not between %v and %v", radio.ErrOutOfRange, center, r.info.Tuning.Low(), r.info.Tuning.High())
	}
	return ctx.Err()
}

// Receive implements [radio.Receiver].
func (r *Radio) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	if err := r.usable(ctx, center); err != nil {
		return radio.Capture{}, err
	}
	rate, now := r.info.SampleRate, r.Now()
	if center != r.center {
		r.center, r.settled = center, max(r.settled, now+r.info.Latency.Retune)
	}
	const backlog = History / 2
	next := rate.Samples(max(from, r.settled, now-backlog))
	capture := radio.Capture{Span: radio.Span{Start: rate.Duration(next)}}

	// A long capture is heard in steps, each before the air forgets it.
	step := int(rate.Samples(History / 4))
	gapAt, gap := r.drawGap(dst.Len())
	for capture.Samples < dst.Len() {
		end := min(capture.Samples+step, dst.Len())
		if capture.Samples < gapAt {
			end = min(end, gapAt)
		} else if capture.Samples == gapAt {
			next, capture.Dropped = next+gap, true
		}
		start := rate.Duration(next)
		next += int64(end - capture.Samples)
		if err := r.Wait(ctx, r.deliveryTime(rate.Duration(next))); err != nil {
			return capture, err
		}
		// A host that was frozen has lost what the air has forgotten.
		capture.Dropped = capture.Dropped || r.Now()-start > History
		r.antenna.Hear(center, start, dst.Slice(capture.Samples, end))
		capture.Samples = end
	}
	capture.End = rate.Duration(next)
	return capture, r.usable(ctx, center)
}

// drawGap decides before which of n samples some are lost, and how many. It returns n for none.
func (r *Radio) drawGap(n int) (at int, lost int64) {
	rate := r.info.SampleRate
	if r.dropRate == 0 {
		return n, 0
	}
	at = int(min(r.rng.ExpFloat64()/r.dropRate*float64(rate), float64(n)))
	return at, 1 + r.rng.Int64N(rate.Samples(250*time.Microsecond))
}

// deliveryTime returns the end of the lump that holds the samples before end.
func (r *Radio) deliveryTime(end time.Duration) time.Duration {
	lump := r.info.Latency.Delivery
	if lump == 0 {
		return end
	}
	return r.settled + (end - r.settled + lump - 1).Truncate(lump)
}

// Transmit implements [radio.Transceiver].
func (r *Radio) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	if err := r.usable(ctx, burst.Center); err != nil {
		return radio.Span{}, err
	}
	sent, err := r.schedule(r.antenna.prepare(burst.Center, burst.Samples), burst.Window)
	if err != nil {
		return radio.Span{}, err
	}
	r.center, r.settled = burst.Center, sent.End+r.info.Latency.ToReceive
	return sent, r.Wait(ctx, sent.End)
}

// schedule reads the clock under the air's lock, so that nobody has yet heard the time it picks.
func (r *Radio) schedule(e *emission, window radio.Span) (radio.Span, error) {
	air := r.antenna.air
	air.mu.Lock()
	defer air.mu.Unlock()
	start := max(window.Start, r.Now()+r.info.Latency.ToTransmit)
	sent := radio.Span{Start: start, End: start + r.info.SampleRate.Duration(int64(len(e.samples)))}
	if sent.End > window.End {
		return radio.Span{}, fmt.Errorf("%w by %v", radio.ErrLate, sent.End-window.End)
	}
	r.antenna.commit(e, start)
	return sent, nil
}
