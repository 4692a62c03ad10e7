package sensing_test

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
	"github.com/cogmac/cogmac/test/property"
)

func TestNothingIsFreeUntilTheFloorIsKnown(t *testing.T) {
	s := newScene(t, sensing.Config{})
	for round := range 2 {
		windows := 0
		for ; ; windows++ {
			r := s.detector.Judge(s.window())[0]
			if s.detector.Ready() {
				break
			}
			if r.State != mac.Unknown || r.Threshold != sensing.Silence {
				t.Fatalf("round %d: got %+v with no floor", round, r)
			}
		}
		if took := sceneRate.Duration(int64(windows * s.detector.WindowSamples())); windows < 7 || took > 250*time.Millisecond {
			t.Errorf("round %d: the floor took %d windows and %v", round, windows, took)
		}
		s.detector.Reset()
	}
}

func TestLevelsAreTrue(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.tones = []tone{{0, 30}}
	s.judge(100)
	s.tones = append(s.tones, tone{-240 * radio.KHz, 20})
	readings := s.detector.Judge(s.window())
	floor := sceneFloor + radio.Decibels(1.0/8)
	for name, pair := range map[string][2]radio.DB{
		"floor":                    {readings[3].Floor, floor},
		"floor under the DC spike": {readings[2].Floor, floor},
		"tone":                     {readings[0].Power, floor + radio.Decibels(101)},
	} {
		if math.Abs(float64(pair[0]-pair[1])) > 0.2 {
			t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestBadSamplesAreNeverFree(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.judge(64)
	nan := float32(math.NaN())
	for name, c := range map[string]struct {
		format radio.Format
		spoil  func([]complex64)
	}{
		"zeros":           {radio.CS8, func(x []complex64) { clear(x) }},
		"unsigned zeros":  {radio.CU8, func(x []complex64) { clear(x) }},
		"a constant":      {radio.CS16, func(x []complex64) { fill(x, 0.3) }},
		"a filled gap":    {radio.CS16, func(x []complex64) { clear(x[:len(x)/10]) }},
		"not a number":    {radio.CF32, func(x []complex64) { x[len(x)/2] = complex(nan, 0) }},
		"overflow":        {radio.CF32, func(x []complex64) { x[len(x)/2] = 1e38 }},
		"clipped briefly": {radio.CS16, func(x []complex64) { fill(x[:3], 1) }},
	} {
		for range 20 {
			signal := s.signal(s.detector.WindowSamples())
			c.spoil(signal)
			if r := s.detector.Judge(encode(c.format, signal))[3]; r.State != mac.Unknown || math.IsNaN(float64(r.Power)) {
				t.Fatalf("%s: got %+v, want unknown", name, r)
			}
		}
	}
	if r := s.detector.Peek(s.window().Slice(0, 5))[0]; r.State != mac.Unknown {
		t.Errorf("five samples: got %+v, want unknown", r)
	}
	s.expect("afterwards", 60)
}

func fill(x []complex64, value complex64) {
	for i := range x {
		x[i] = value
	}
}

func TestSNROutOfReachIsReported(t *testing.T) {
	protected := func(s *scene) radio.DB { return s.detector.Peek(s.window())[0].Protected }
	s := newScene(t, sensing.Config{})
	s.judge(64)
	if got := protected(s); got > usual.SNR {
		t.Errorf("in steady noise only %v is protected", got)
	}

	s = newScene(t, sensing.Config{Window: 2 * time.Millisecond})
	s.judge(200)
	short := protected(s)
	if short < usual.SNR+0.5 {
		t.Errorf("a short window claims to protect %v", short)
	}
	s.expect("a short window", 300)
	s.start(sceneChannels[0], hwsim.Noise, short)
	s.expect("a primary at the SNR that it gives", 300, 0)

	s = newScene(t, sensing.Config{Requirement: need(0.01, 0.01, -10)})
	var wandering []complex64
	for i := range 16 {
		s.gain = radio.DB(0.4 * math.Sin(float64(i)))
		wandering = append(wandering, s.signal(s.detector.WindowSamples())...)
	}
	if err := s.detector.LearnQuiet(encode(radio.CS16, wandering)); err != nil {
		t.Fatal(err)
	}
	if got := protected(s); got < -7 || got > -3 {
		t.Errorf("a floor that wanders by 0.4 dB protects %v, want -7 to -3 dB", got)
	}
}

func TestLearnFindsGapsShorterThanAWindow(t *testing.T) {
	s := newScene(t, sensing.Config{})
	var pulsed []complex64
	for i := range 300 {
		s.gain = radio.DB(15 * min(i%3, 1))
		pulsed = append(pulsed, s.signal(1500)...)
	}
	samples, window := encode(radio.CS16, pulsed), s.detector.WindowSamples()
	s.detector.Learn(samples)
	for at := 0; at+window <= samples.Len(); at += window {
		for channel, r := range s.detector.Judge(samples.Slice(at, at+window)) {
			if r.State != mac.Busy {
				t.Fatalf("sample %d, channel %d: got %+v, want busy", at, channel, r)
			}
		}
	}
}

func TestLearnQuiet(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.start(sceneChannels[1], hwsim.FM, 15)
	s.tones = []tone{{130 * radio.KHz, 25}}
	if err := s.detector.LearnQuiet(s.stretch(200 * time.Millisecond)); err != nil {
		t.Fatal(err)
	}
	s.expect("whatever was declared to be noise", 100)
	s.start(radio.Band{Center: sceneCenter, Width: sceneRate}, hwsim.Noise, usual.SNR)
	if taken := s.judge(100)[0]; taken.hits < 97 {
		t.Errorf("a primary that fills the band was found in %v", taken)
	}

	for want, samples := range map[string]radio.Samples{"too short": s.window().Slice(0, 20), "constant": radio.MakeSamples(radio.CS8, 50_000)} {
		if err := s.detector.LearnQuiet(samples); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestJudgeStreamGivesWhatJudgeDoes(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	one, all := newScene(t, sensing.Config{}), newScene(t, sensing.Config{})
	one.start(sceneChannels[1], hwsim.Noise, 0)
	samples, window := one.stretch(1500*time.Millisecond), one.detector.WindowSamples()
	clear(samples.Slice(700_000, 720_000).Bytes)
	at := 0
	for got := range all.detector.JudgeStream(samples) {
		want := one.detector.Judge(samples.Slice(at, at+window))
		if !slices.Equal(got, want) || !slices.Equal(all.detector.Spectrum(), one.detector.Spectrum()) {
			t.Fatalf("sample %d: got %+v, want %+v", at, got, want)
		}
		at += window
	}
	if at != samples.Len()/window*window {
		t.Errorf("it stopped at sample %d of %d", at, samples.Len())
	}
	for range all.detector.JudgeStream(samples) {
		break // this must leave no worker behind
	}
}

func TestAWindowMayComeInParts(t *testing.T) {
	for _, config := range []sensing.Config{{}, {Window: 300 * time.Millisecond}, {Window: 140 * time.Millisecond, SkipOverlap: true}} {
		whole, parts := newScene(t, config), newScene(t, config)
		window := whole.detector.WindowSamples()
		quiet, signal := whole.stretch(100*time.Millisecond), whole.signal(3*window)
		fill(signal[2*window-window/1000:2*window], 1)
		clear(signal[2*window : 2*window+window/8])
		if err := errors.Join(whole.detector.LearnQuiet(quiet), parts.detector.LearnQuiet(quiet)); err != nil {
			t.Fatal(err)
		}
		for range parts.detector.JudgeStream(quiet.Slice(0, 100)) {
			t.Error("a verdict came before its window was complete")
		}
		parts.detector.EndStream()

		samples, judged := encode(radio.CS16, signal), 0
		for at, step := 0, window*3/7; at < samples.Len(); at += step {
			for got := range parts.detector.JudgeStream(samples.Slice(at, min(at+step, samples.Len()))) {
				want := whole.detector.Judge(samples.Slice(judged*window, (judged+1)*window))
				if !slices.EqualFunc(got, want, func(a, b sensing.Reading) bool {
					return a.State == b.State && math.Abs(float64(a.Power-b.Power)) < 1e-3 && (judged == 0) == (a.State == mac.Free)
				}) {
					t.Errorf("%+v, window %d: got %+v, want %+v", config, judged, got, want)
				}
				judged++
			}
		}
		if judged != 3 {
			t.Errorf("%+v: got %d windows", config, judged)
		}
	}
}

func TestJudgingDoesNotAllocate(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.judge(600)
	samples := encode(radio.CS8, s.signal(s.detector.WindowSamples()))
	if n := testing.AllocsPerRun(20, func() { s.detector.Peek(samples) }); n != 0 {
		t.Errorf("got %v allocations a window", n)
	}
}

func TestBadConfigs(t *testing.T) {
	channel := func(offset, width radio.Hz) []radio.Band {
		return []radio.Band{{Center: sceneCenter + offset, Width: width}}
	}
	for _, c := range []struct {
		rate     radio.Hz
		channels []radio.Band
		window   time.Duration
		want     string
	}{
		{0, sceneChannels, 0, "sample rate"},
		{sceneRate, nil, 0, "no channel"},
		{sceneRate, make([]radio.Band, sensing.MaxChannels+1), 0, "limit is 1024"},
		{sceneRate, channel(0, 0), 0, "width above zero"},
		{sceneRate, channel(0, 10), 0, "widen it to 123Hz"},
		{sceneRate, channel(450*radio.KHz, 200*radio.KHz), 0, "cover 914.5MHz to 915.5MHz"},
		{sceneRate, sceneChannels, -1, "above zero"},
		{sceneRate, sceneChannels, 10 * time.Microsecond, "at least 32µs"},
		{sceneRate, sceneChannels, time.Hour, "too long"},
	} {
		_, err := sensing.NewDetector(radio.Info{SampleRate: c.rate}, sceneCenter, c.channels, sensing.Config{Requirement: usual, Window: c.window})
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// Whatever the layout and the samples, levels are finite and agree with the state.
func TestReadingsAreConsistent(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		channels := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) radio.Band {
			width := radio.Hz(rapid.Float64Range(0.02, 1).Draw(t, "width")) * sceneRate
			return radio.Band{Center: radio.Hz(rapid.Float64Range(-0.5, 0.5).Draw(t, "place")) * (sceneRate - width), Width: width}
		}), 1, 5).Draw(t, "channels")
		config := sensing.Config{
			Requirement: need(rapid.SampledFrom([]float64{1e-12, 0.01, 0.5}).Draw(t, "p_fa"), rapid.SampledFrom([]float64{1e-12, 0.01, 0.5}).Draw(t, "p_md"),
				radio.DB(rapid.IntRange(-30, 60).Draw(t, "snr"))),
			Window:      time.Duration(rapid.IntRange(256, 2000).Draw(t, "window")) * time.Microsecond,
			SkipOverlap: rapid.Bool().Draw(t, "skip"), GainHold: time.Millisecond,
		}
		detector, err := sensing.NewDetector(radio.Info{SampleRate: sceneRate}, 0, channels, config)
		if err != nil {
			t.Fatal(err)
		}
		noise, signal := dsp.NewNoise(1), make([]complex64, 24*detector.WindowSamples())
		for _, level := range rapid.SliceOfN(rapid.IntRange(-400, 10), 1, 5).Draw(t, "levels") {
			noise.Fill(signal, float32(radio.DB(level).Ratio()))
			if rapid.Bool().Draw(t, "periodic") {
				for i := range signal {
					signal[i] = signal[i%4]
				}
			}
			samples := encode(rapid.SampledFrom([]radio.Format{radio.CU8, radio.CS16, radio.CF32}).Draw(t, "format"), signal)
			switch rapid.IntRange(0, 2).Draw(t, "lesson") {
			case 1:
				detector.Learn(samples)
			case 2:
				_ = detector.LearnQuiet(samples) // it may refuse them
			}
			for at := 0; at < samples.Len(); at += detector.WindowSamples() {
				for _, r := range detector.Judge(samples.Slice(at, at+detector.WindowSamples())) {
					sum := float64(r.Power + r.Floor + r.Threshold + r.Protected)
					if math.IsNaN(sum) || math.IsInf(sum, 0) || r.State == mac.Free && r.Power > r.Threshold || r.State == mac.Busy && r.Power < r.Threshold {
						t.Fatalf("got %+v", r)
					}
				}
			}
		}
	})
}

func BenchmarkJudge(b *testing.B) {
	const rate = 20 * radio.MHz
	channels := make([]radio.Band, 8)
	for i := range channels {
		channels[i] = radio.Band{Center: (radio.Hz(i) - 3.5) * rate / 8, Width: rate / 8}
	}
	detector, err := sensing.NewDetector(radio.Info{SampleRate: rate}, 0, channels, sensing.Config{Requirement: usual, Window: time.Millisecond, SkipOverlap: true})
	if err != nil {
		b.Fatal(err)
	}
	window := detector.WindowSamples()
	signal := make([]complex64, 19*window)
	dsp.NewNoise(1).Fill(signal, 1e-3)
	samples, at := encode(radio.CS8, signal), 0
	b.SetBytes(int64(2 * window))
	for b.Loop() {
		detector.Judge(samples.Slice(at, at+window))
		at = (at + window) % samples.Len()
	}
}
