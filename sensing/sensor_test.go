package sensing_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

func TestErrorRatesAtTheDesignSNR(t *testing.T) {
	for _, tr := range []trial{
		{Requirement: usual, channels: 1, busy: 0.5},
		{Requirement: usual, channels: 1, busy: 1, waveform: hwsim.FM},
		{Requirement: usual, channels: 5, busy: 0.9, stay: 0.8, waveform: hwsim.OFDM},
		{Requirement: usual, channels: 5, busy: 0.5, loud: true},
		{Requirement: usual, channels: 8, busy: 1},
		{Requirement: need(0.1, 0.1, -5), channels: 5, busy: 0.9},
	} {
		tr.slots = 300
		var alarms, misses rate
		tr.run(t, 1, &alarms, &misses)
		if alarms.above(tr.FalseAlarm) || misses.above(tr.MissedDetection) || alarms.tries+misses.tries < tr.slots*9/10 {
			t.Errorf("%+v: false alarms %v, misses %v", tr, alarms, misses)
		}
	}
}

func TestSenseRetunesAndKeepsToItsTime(t *testing.T) {
	bands := []radio.Band{
		{Center: 920 * radio.MHz, Width: channelWidth}, {Center: 905 * radio.MHz, Width: channelWidth},
		{Center: 905.4 * radio.MHz, Width: channelWidth}, {Center: 910 * radio.MHz, Width: channelWidth / 2},
	}
	setup := hwsim.Realistic()
	setup.DropRate = 0
	_, rx := newAir(t, 1, setup, hwsim.Channel{Band: bands[2], Traffic: traffic.Constant{Busy: true}, SNR: 5})
	config := sensing.Config{Requirement: need(1e-4, 0.01, -5)}
	sensor := warmSensor(t, rx, bands, config)
	for _, asked := range [][]int{{2}, {3}, {0, 2}, {3, 2, 1, 0}, {}} {
		limit, err := sensing.WorstCaseTime(rx.Info(), bands, config, len(asked))
		if err != nil {
			t.Fatal(err)
		}
		from := rx.Now()
		readings, err := sensor.Sense(t.Context(), asked, from)
		if err != nil {
			t.Fatal(err)
		}
		if took := rx.Now() - from; took > limit || took < limit/3 {
			t.Errorf("%v took %v, and WorstCaseTime gives %v", asked, took, limit)
		}
		for i, r := range readings {
			window := sensing.Time(config.Requirement, bands[asked[i]].Width)
			if (r.State == mac.Busy) != (asked[i] == 2) || r.Span.Start < from-time.Microsecond || r.Span.Length() < window || r.Span.Length() > window*21/20 {
				t.Errorf("%v: channel %d reads %+v", asked, asked[i], r)
			}
		}
	}
}

// altered is a radio whose gain, samples and captures a test can change.
type altered struct {
	*hwsim.Radio
	gain    radio.DB
	origin  time.Time
	dropped bool
	dead    bool
	// extra is the power of our own signal, spread over the whole band.
	extra float32
	noise *dsp.Noise
}

func newAltered(t *testing.T) *altered {
	_, rx := newAir(t, 1, hwsim.Ideal())
	return &altered{Radio: rx, noise: dsp.NewNoise(7)}
}

func (a *altered) Info() radio.Info {
	info := a.Radio.Info()
	info.Gain, info.Origin = a.gain, a.origin
	return info
}

func (a *altered) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	capture, err := a.Radio.Receive(ctx, center, from, dst)
	signal := make([]complex64, dst.Len())
	if !a.dead {
		dsp.Decode(signal, dst)
		a.noise.Add(signal, a.extra)
	}
	gain := float32(math.Sqrt(a.gain.Ratio()))
	for i, v := range signal {
		signal[i] = complex(real(v)*gain, imag(v)*gain)
	}
	dsp.Encode(dst, signal)
	capture.Dropped = a.dropped
	return capture, err
}

func senseFirst(t *testing.T, sense func(context.Context, []int, time.Duration) ([]sensing.Reading, error), rx radio.Receiver) sensing.Reading {
	t.Helper()
	readings, err := sense(t.Context(), []int{0}, rx.Now())
	if err != nil {
		t.Fatal(err)
	}
	return readings[0]
}

func TestOurOwnSignalDoesNotMoveTheFloor(t *testing.T) {
	// Leakage this faint passes for drift, so only the caller can keep it out.
	for name, wantMoved := range map[string]bool{"Peek": false, "Sense": true} {
		rx := newAltered(t)
		sensor := warmSensor(t, rx, contiguous(2), sensing.Config{Requirement: usual})
		before := senseFirst(t, sensor.Peek, rx).Floor
		rx.extra = float32((hwsim.DefaultNoiseFloor - 12).Ratio())
		sense := sensor.Peek
		if name == "Sense" {
			sense = sensor.Sense
		}
		for range 100 {
			senseFirst(t, sense, rx)
		}
		if after := senseFirst(t, sensor.Peek, rx).Floor; (after != before) != wantMoved {
			t.Errorf("%s: the floor went from %v to %v", name, before, after)
		}
	}
}

func TestPeerOnTheChannelDoesNotMoveTheFloor(t *testing.T) {
	bands := contiguous(2)
	_, rx := newAir(t, 1, hwsim.Ideal(), hwsim.Channel{
		Band: bands[0], SNR: 25, Waveform: hwsim.OFDM,
		Traffic: traffic.Change{Before: traffic.Constant{}, After: traffic.Constant{Busy: true}, At: 300 * time.Millisecond},
	})
	sensor := warmSensor(t, rx, bands, sensing.Config{Requirement: usual})
	before := senseFirst(t, sensor.Sense, rx)
	var after sensing.Reading
	for range 500 {
		after = senseFirst(t, sensor.Sense, rx)
	}
	if after.State != mac.Busy || math.Abs(float64(after.Floor-before.Floor)) > 0.1 {
		t.Errorf("went from %+v to %+v", before, after)
	}
}

func TestPeekFollowsTheLengthOfTheSamples(t *testing.T) {
	rx, bands, config := newAltered(t), contiguous(1), sensing.Config{Requirement: usual}
	center, power := warmSensor(t, rx, bands, config).Spectrum()
	if len(power) == 0 {
		t.Fatalf("got no spectrum at %v", center)
	}
	detector, err := sensing.NewDetector(rx.Info(), center, bands, config)
	if err != nil {
		t.Fatal(err)
	}
	hear := func(n int) radio.Samples {
		samples := radio.MakeSamples(rx.Info().Format, n)
		if _, err := rx.Receive(t.Context(), center, rx.Now(), samples); err != nil {
			t.Fatal(err)
		}
		return samples
	}
	for !detector.Ready() {
		detector.Judge(hear(detector.WindowSamples()))
	}
	var alarms rate
	var r sensing.Reading
	for range 500 {
		r = detector.Peek(hear(detector.WindowSamples() / 5))[0]
		alarms.count(r.State != mac.Free)
	}
	if alarms.above(usual.FalseAlarm) || r.Protected <= usual.SNR {
		t.Errorf("false alarms %v, protecting %v", alarms, r.Protected)
	}
}

func TestFloorStartsAfresh(t *testing.T) {
	for name, change := range map[string]func(*altered, *sensing.Sensor){
		"gain":     func(rx *altered, _ *sensing.Sensor) { rx.gain = 8 },
		"reopened": func(rx *altered, _ *sensing.Sensor) { rx.origin = time.Unix(5, 0) },
		"reset":    func(_ *altered, sensor *sensing.Sensor) { sensor.Reset() },
		"lost": func(rx *altered, sensor *sensing.Sensor) {
			rx.Unplug(true)
			if _, err := sensor.Sense(t.Context(), []int{0}, rx.Now()); !errors.Is(err, radio.ErrLost) {
				t.Errorf("got %v, want ErrLost", err)
			}
			rx.Unplug(false)
		},
	} {
		rx := newAltered(t)
		sensor := warmSensor(t, rx, contiguous(1), sensing.Config{Requirement: need(1e-4, 0.01, -5)})
		before := senseFirst(t, sensor.Sense, rx)
		change(rx, sensor)
		if r := senseFirst(t, sensor.Sense, rx); r.State != mac.Unknown || sensor.Ready() {
			t.Errorf("%s: got %+v, want no floor", name, r)
		}
		if err := sensor.Warm(t.Context()); err != nil {
			t.Fatal(err)
		}
		if r := senseFirst(t, sensor.Sense, rx); r.State != mac.Free || math.Abs(float64(r.Floor-before.Floor-rx.gain)) > 0.1 {
			t.Errorf("%s: went from %+v to %+v", name, before, r)
		}
	}
}

func TestUnusableRadio(t *testing.T) {
	for name, spoil := range map[string]func(*altered){
		"dropped": func(rx *altered) { rx.dropped = true },
		"dead":    func(rx *altered) { rx.dead = true },
		"clipped": func(rx *altered) { rx.extra = 1 },
	} {
		rx := newAltered(t)
		config := sensing.Config{Requirement: need(0.01, 0.01, 0)}
		sensor := warmSensor(t, rx, contiguous(1), config)
		spoil(rx)
		if r := senseFirst(t, sensor.Sense, rx); r.State == mac.Free {
			t.Errorf("%s: got %+v", name, r)
		}
		sensor, err := sensing.NewSensor(rx, contiguous(1), config)
		if err != nil {
			t.Fatal(err)
		}
		if err := sensor.Warm(t.Context()); !errors.Is(err, sensing.ErrNoFloor) || rx.Now() > 2*time.Second {
			t.Errorf("%s: got %v after %v, want ErrNoFloor", name, err, rx.Now())
		}
	}
}

func ExampleSensor() {
	channels := []radio.Band{
		{Center: 915.0 * radio.MHz, Width: 200 * radio.KHz},
		{Center: 915.2 * radio.MHz, Width: 200 * radio.KHz},
	}
	// The second channel's primary is weaker than the noise, and never stops.
	air, _ := hwsim.NewAir(hwsim.Config{Seed: 1, Clock: new(hwsim.VirtualClock), Channels: []hwsim.Channel{
		{Band: channels[1], Traffic: traffic.Constant{Busy: true}, SNR: -5},
	}})
	rx, _ := air.NewRadio(hwsim.Ideal())

	ctx := context.Background()
	requirement := sensing.Requirement{FalseAlarm: 0.01, MissedDetection: 0.01, SNR: -5}
	sensor, _ := sensing.NewSensor(rx, channels, sensing.Config{Requirement: requirement})
	if err := sensor.Warm(ctx); err != nil {
		panic(err)
	}
	readings, _ := sensor.Sense(ctx, []int{0, 1}, rx.Now())
	for i, r := range readings {
		fmt.Println(channels[i].Center, r.State)
	}
	// Output:
	// 915MHz free
	// 915.2MHz busy
}

func ExampleTime() {
	requirement := sensing.Requirement{FalseAlarm: 0.01, MissedDetection: 0.01, SNR: -10}
	fmt.Printf("%.0f samples, %v\n", sensing.SampleCount(requirement), sensing.Time(requirement, 200*radio.KHz).Round(time.Millisecond))
	// Output: 4753 samples, 34ms
}
