package hwsim_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

const (
	center = 915 * radio.MHz
	width  = 200 * radio.KHz
	ms     = time.Millisecond
)

func channelAt(offset radio.Hz) radio.Band { return radio.Band{Center: center + offset, Width: width} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newAir(channels ...hwsim.Channel) *hwsim.Air {
	return must(hwsim.NewAir(hwsim.Config{Seed: 1, Clock: new(hwsim.VirtualClock), Channels: channels, Coupling: 110}))
}

// bandPower returns the power of samples in a band given relative to their centre.
func bandPower(samples radio.Samples, rate radio.Hz, band radio.Band) float64 {
	const bins = 1024
	power := make([]float32, bins)
	frames := dsp.NewSpectrum(bins).Add(power, samples)
	var sum, count float64
	for i, p := range power {
		if band.Contains(radio.Band{Center: radio.Hz(i-bins/2) * rate / bins}) {
			sum, count = sum+float64(p), count+1
		}
	}
	return sum / count * bins * float64(band.Width/rate) / float64(frames)
}

func tone(frequency, rate radio.Hz, length time.Duration) []complex64 {
	samples := make([]complex64, rate.Samples(length))
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(0.1, 2*math.Pi*float64(frequency/rate)*float64(i)))
	}
	return samples
}

func TestRadiosConform(t *testing.T) {
	for name, config := range map[string]hwsim.RadioConfig{"ideal": hwsim.Ideal(), "realistic": hwsim.Realistic(), "hackrf": hwsim.HackRF()} {
		config.DCOffset, config.ClockOffset = 0, time.Hour
		air := newAir(hwsim.Channel{Band: radio.Band{Center: center, Width: config.SampleRate / 2}, Traffic: traffic.Constant{Busy: true}, SNR: 18})
		open := func(*testing.T) radio.Receiver { return must(air.NewRadio(config)) }
		t.Run(name, func(t *testing.T) {
			radiotest.Run(t, radiotest.Backend{Open: open, Center: center, Quiet: center + 20*radio.MHz})
		})
	}
}

func TestPrimariesHaveTheirSNRAndStayInTheirChannel(t *testing.T) {
	const tolerance radio.DB = 0.2
	for _, waveform := range []hwsim.Waveform{hwsim.Noise, hwsim.OFDM, hwsim.FM} {
		air := newAir(hwsim.Channel{
			Band: channelAt(300 * radio.KHz), Traffic: traffic.Constant{Busy: true}, Waveform: waveform,
			SNR: 20, SNRAt: map[string]radio.DB{"far": 0},
		})
		for site, snr := range map[string]radio.DB{"near": 20, "far": 0} {
			front := hwsim.Realistic().FrontEnd
			front.Site = site
			heard := radio.MakeSamples(front.Format, 1<<18)
			must(air.NewAntenna(front)).Hear(center, 0, heard)
			noise := hwsim.DefaultNoiseFloor.Ratio() * float64(width/front.SampleRate)
			for offset, want := range map[radio.Hz]float64{300 * radio.KHz: noise * (1 + snr.Ratio()), 515 * radio.KHz: noise, -300 * radio.KHz: noise} {
				got := bandPower(heard, front.SampleRate, radio.Band{Center: offset, Width: width})
				if miss := radio.Decibels(got / want); max(miss, -miss) > tolerance {
					t.Errorf("waveform %d at %s: the power at %v is out by %v", waveform, site, offset, miss)
				}
			}
		}
	}
}

// A tone is sent in pieces and heard in pieces, and must arrive as one clean tone.
func TestBurstsCrossBetweenRatesAndCentres(t *testing.T) {
	cases := map[string]struct {
		sendRate, hearRate, hearOffset radio.Hz
		skew, ppm                      float64
	}{
		"same":            {2e6, 2e6, 0, 0, 0},
		"skewed":          {2e6, 2e6, 0, 50, 10},
		"skewed back":     {2e6, 2e6, 0, -50, -10},
		"down":            {8e6, 2.048e6, 500e3, 0, 0},
		"up":              {2e6, 8e6, -1500e3, 0, 0},
		"partial overlap": {2e6, 2e6, 900e3, 0, 0},
	}
	for name, c := range cases {
		air := newAir()
		sender := must(air.NewAntenna(hwsim.FrontEnd{SampleRate: c.sendRate, Format: radio.CF32}))
		listener := must(air.NewAntenna(hwsim.FrontEnd{
			SampleRate: c.hearRate, Format: radio.CF32, ClockSkewPPM: c.skew, FrequencyErrorPPM: c.ppm,
		}))
		sent := tone(300e3, c.sendRate, 30*ms)
		for at := 0; at < len(sent); at += 7001 {
			sender.Emit(center, c.sendRate.Duration(int64(at)), sent[at:min(at+7001, len(sent))])
		}
		heard := radio.MakeSamples(radio.CF32, int(c.hearRate.Samples(20*ms)))
		for at := 0; at < heard.Len(); at += 3000 {
			listener.Hear(center+c.hearOffset, 5*ms+c.hearRate.Duration(int64(at)), heard.Slice(at, min(at+3000, heard.Len())))
		}
		samples := make([]complex64, heard.Len())
		heard.Decode(samples)
		offset := center + 300e3 - (center+c.hearOffset)*radio.Hz(1+c.ppm/1e6)
		var match complex128
		var total float64
		for i, s := range samples {
			match += complex128(s) * cmplx.Rect(1, -2*math.Pi*float64(offset/c.hearRate)/(1+c.skew/1e6)*float64(i))
			total += math.Pow(cmplx.Abs(complex128(s)), 2)
		}
		signal := math.Pow(cmplx.Abs(match)/float64(len(samples)), 2)
		got := radio.Decibels(signal / (total/float64(len(samples)) - signal) * float64(c.hearRate))
		if want := radio.DB(110 - 20); math.Abs(float64(got-want)) > 0.2 {
			t.Errorf("%s: C/N0 is %v, want %v", name, got, want)
		}
	}
}

func TestBurstsOutsideThePassbandDoNotAlias(t *testing.T) {
	air := newAir()
	front := hwsim.Ideal().FrontEnd
	must(air.NewAntenna(front)).Emit(center, 0, tone(-600e3, front.SampleRate, 30*ms))
	heard := radio.MakeSamples(front.Format, 50_000)
	must(air.NewAntenna(front)).Hear(center+900e3, ms, heard)
	got := radio.Decibels(bandPower(heard, front.SampleRate, radio.Band{Width: front.SampleRate}))
	if math.Abs(float64(got-hwsim.DefaultNoiseFloor)) > 0.1 {
		t.Errorf("heard %v, want only the noise", got)
	}
}

func TestScoreIsMeasuredFromTheSamples(t *testing.T) {
	arrives := traffic.Change{Before: traffic.Constant{}, After: traffic.Constant{Busy: true}, At: 30 * ms}
	air := newAir(hwsim.Channel{Band: channelAt(100e3), Traffic: arrives}, hwsim.Channel{Band: channelAt(300e3), Traffic: arrives})
	first, second := must(air.NewRadio(hwsim.Ideal())), must(air.NewAntenna(hwsim.Ideal().FrontEnd))
	samples := tone(300e3, 2*radio.MHz, 20*ms)
	second.Emit(center, 25*ms, samples)
	lying := radio.Burst{Center: center, Bands: []radio.Band{channelAt(100e3)}, Samples: samples, Window: radio.Span{Start: 20 * ms, End: time.Second}}
	must(first.Transmit(t.Context(), lying))
	if err := first.Wait(t.Context(), 100*ms); err != nil {
		t.Fatal(err)
	}
	score := air.Score()
	want := []hwsim.ChannelScore{{Busy: 70 * ms}, {Busy: 70 * ms, Airtime: 25 * ms, Overlap: 15 * ms}}
	if !slices.Equal(score.Channels, want) || score.Collision() != 0.6 || score.Throughput() != 0.1 || score.Channels[1].Interference() != 15.0/70 {
		t.Errorf("got %+v, want %+v", score, want)
	}
}

func TestRadioIsAsSlowAsItDeclares(t *testing.T) {
	config := hwsim.HackRF()
	config.DropRate = 0
	r, l := must(newAir().NewRadio(config)), config.Latency
	buffer := radio.MakeSamples(config.Format, 8000)
	got := must(r.Receive(t.Context(), center, 0, buffer))
	if got.Start != l.Retune || r.Now() != l.Retune+l.Delivery {
		t.Errorf("first capture %+v was delivered at %v", got, r.Now())
	}
	asked := r.Now()
	sent := must(r.Transmit(t.Context(), radio.Burst{Center: center, Samples: tone(1e6, 8e6, ms), Window: radio.Span{End: time.Second}}))
	got = must(r.Receive(t.Context(), center, 0, buffer))
	if sent.Start != asked+l.ToTransmit || got.Start != sent.End+l.ToReceive {
		t.Errorf("asked at %v, sent %+v, then heard %+v", asked, sent, got)
	}
}

func TestSamplesAreDroppedAtTheSetRate(t *testing.T) {
	config := hwsim.Ideal()
	config.SampleRate, config.DropRate = 100*radio.KHz, 20
	r := must(newAir().NewRadio(config))
	drops, buffer := 0, radio.MakeSamples(config.Format, 100)
	for range 20_000 {
		if got := must(r.Receive(t.Context(), center, r.Now(), buffer)); got.Dropped != (got.Length() > ms) {
			t.Fatalf("capture %+v hides or invents a gap", got)
		} else if got.Dropped {
			drops++
		}
	}
	if drops < 340 || drops > 460 {
		t.Errorf("%d drops in 20 s, want 400 within three standard deviations", drops)
	}
}

func TestSameSeedSameSamples(t *testing.T) {
	hear := func(seed uint64) []byte {
		primary := hwsim.Channel{Band: channelAt(0), Traffic: traffic.Slotted{Chain: traffic.Chain{P01: 0.5, P11: 0.5}, Slot: ms}, SNR: 10}
		air := must(hwsim.NewAir(hwsim.Config{Seed: seed, Clock: new(hwsim.VirtualClock), Channels: []hwsim.Channel{primary}}))
		buffer := radio.MakeSamples(radio.CS8, 50_000)
		must(must(air.NewRadio(hwsim.Realistic())).Receive(t.Context(), center, 0, buffer))
		return buffer.Bytes
	}
	if first := hear(7); !bytes.Equal(first, hear(7)) || bytes.Equal(first, hear(8)) {
		t.Error("the samples must depend on the seed, and on nothing else")
	}
}

func TestUnpluggedRadioIsLost(t *testing.T) {
	r := must(newAir().NewRadio(hwsim.Ideal()))
	for _, want := range []error{radio.ErrLost, nil} {
		r.Unplug(want != nil)
		if _, err := r.Receive(t.Context(), center, 0, radio.MakeSamples(radio.CF32, 10)); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestFirstFailureStopsTheOtherTasks(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	clock, failure := new(hwsim.VirtualClock), errors.New("failure")
	clock.Go(func() error { return clock.SleepUntil(ctx, time.Hour) })
	clock.Go(func() error { return errors.Join(clock.SleepUntil(ctx, time.Second), failure) })
	if err := clock.Run(ctx, stop); !errors.Is(err, failure) || clock.Now() != time.Second {
		t.Errorf("got %v at %v", err, clock.Now())
	}
}

func TestRealTimeClocksWaitForRealTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, clock := range []hwsim.Clock{hwsim.NewWallClock(), hwsim.NewPacedClock()} {
			until := time.Since(clock.Origin()) + time.Minute
			if err := clock.SleepUntil(t.Context(), until); err != nil || clock.Now() != until || time.Since(clock.Origin()) != until {
				t.Errorf("%T: %v at %v", clock, err, clock.Now())
			}
		}
	})
}

func ExampleVirtualClock() {
	ctx, stop := context.WithCancel(context.Background())
	clock := new(hwsim.VirtualClock)
	for _, period := range []time.Duration{2 * time.Hour, 3 * time.Hour} {
		clock.Go(func() error {
			for range 2 {
				if err := clock.SleepUntil(ctx, clock.Now()+period); err != nil {
					return err
				}
				fmt.Print(clock.Now().Hours(), " ")
			}
			return nil
		})
	}
	fmt.Println(clock.Run(ctx, stop))
	// Output: 2 3 4 6 <nil>
}

func Example() {
	channel := radio.Band{Center: 915.3 * radio.MHz, Width: 200 * radio.KHz}
	air, _ := hwsim.NewAir(hwsim.Config{
		Seed: 1, Clock: new(hwsim.VirtualClock),
		Channels: []hwsim.Channel{{Band: channel, Traffic: traffic.Constant{Busy: true}, SNR: -5}},
	})
	careless, _ := air.NewRadio(hwsim.Ideal())
	carrier := slices.Repeat([]complex64{0.1}, 20_000)
	sent, _ := careless.Transmit(context.Background(), radio.Burst{Center: channel.Center, Samples: carrier, Window: radio.Span{End: time.Second}})
	fmt.Println(sent.Length(), air.Score().Collision())
	// Output: 10ms 1
}
