package sensing_test

import (
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

const (
	sceneRate            = 1 * radio.MHz
	sceneFloor  radio.DB = -40
	sceneCenter          = 915 * radio.MHz
)

// sceneChannels lie side by side, and the third holds the DC spike.
var sceneChannels = []radio.Band{
	{Center: sceneCenter - 250*radio.KHz, Width: 125 * radio.KHz}, {Center: sceneCenter - 125*radio.KHz, Width: 125 * radio.KHz},
	{Center: sceneCenter, Width: 125 * radio.KHz}, {Center: sceneCenter + 125*radio.KHz, Width: 125 * radio.KHz},
}

// A scene makes the samples of a front end whose faults a test can change as it goes.
type scene struct {
	t        *testing.T
	detector *sensing.Detector
	noise    *dsp.Noise
	next     int64

	gain radio.DB
	// echo adds a delayed copy of everything, which tilts the floor.
	echo complex64
	// primaries and tones are on the air now.
	primaries []*hwsim.Antenna
	tones     []tone
}

// A tone has an SNR as if it were alone in a channel.
type tone struct {
	offset radio.Hz
	snr    radio.DB
}

func newScene(t *testing.T, config sensing.Config) *scene {
	t.Helper()
	if config.Requirement == (sensing.Requirement{}) {
		config.Requirement = usual
	}
	detector, err := sensing.NewDetector(radio.Info{SampleRate: sceneRate}, sceneCenter, sceneChannels, config)
	if err != nil {
		t.Fatal(err)
	}
	return &scene{t: t, detector: detector, noise: dsp.NewNoise(1)}
}

// start switches on a primary that fills a band.
func (s *scene) start(band radio.Band, waveform hwsim.Waveform, snr radio.DB) {
	s.t.Helper()
	const ownNoise = -100 // the antenna's, beside the scene's
	air, err := hwsim.NewAir(hwsim.Config{Seed: uint64(len(s.primaries)), Clock: new(hwsim.VirtualClock), Channels: []hwsim.Channel{
		{Band: band, Traffic: traffic.Constant{Busy: true}, Waveform: waveform, SNR: snr - ownNoise},
	}})
	if err != nil {
		s.t.Fatal(err)
	}
	antenna, err := air.NewAntenna(hwsim.FrontEnd{SampleRate: sceneRate, Format: radio.CF32, NoiseFloor: sceneFloor + ownNoise})
	if err != nil {
		s.t.Fatal(err)
	}
	s.primaries = append(s.primaries, antenna)
}

func (s *scene) signal(n int) []complex64 {
	sum, part, heard := make([]complex64, n), make([]complex64, n), radio.MakeSamples(radio.CF32, n)
	s.noise.Fill(sum, float32(sceneFloor.Ratio()))
	for _, antenna := range s.primaries {
		antenna.Hear(sceneCenter, sceneRate.Duration(s.next), heard)
		dsp.Decode(part, heard)
		for i, v := range part {
			sum[i] += v
		}
	}
	for _, tone := range s.tones {
		amplitude := math.Sqrt((sceneFloor + tone.snr).Ratio() * float64(sceneChannels[0].Width/sceneRate))
		step := cmplx.Rect(1, 2*math.Pi*float64(tone.offset/sceneRate))
		at := cmplx.Rect(amplitude, 2*math.Pi*float64(tone.offset/sceneRate)*float64(s.next))
		for i := range sum {
			sum[i] += complex64(at)
			at *= step
		}
	}
	gain := complex(float32(math.Sqrt(s.gain.Ratio())), 0)
	for i := n - 1; i >= 0; i-- {
		sum[i] = gain * (sum[i] + s.echo*sum[max(i-1, 0)])
	}
	s.next += int64(n)
	return sum
}

func encode(format radio.Format, signal []complex64) radio.Samples {
	samples := radio.MakeSamples(format, len(signal))
	dsp.Encode(samples, signal)
	return samples
}

func (s *scene) window() radio.Samples {
	return encode(radio.CS16, s.signal(s.detector.WindowSamples()))
}

func (s *scene) stretch(d time.Duration) radio.Samples {
	return encode(radio.CS16, s.signal(int(sceneRate.Samples(d))))
}

// judge returns how often each channel was anything but free in so many windows.
func (s *scene) judge(windows int) []rate {
	taken := make([]rate, len(sceneChannels))
	for range windows {
		for i, r := range s.detector.Judge(s.window()) {
			taken[i].count(r.State != mac.Free)
		}
	}
	return taken
}

func (s *scene) warm() {
	for !s.detector.Ready() {
		s.judge(1)
	}
}

// expect fails unless, to within the usual error rates, just the given channels are busy.
func (s *scene) expect(what string, windows int, busy ...int) {
	s.t.Helper()
	errors := s.judge(windows)
	for _, channel := range busy {
		errors[channel].hits = windows - errors[channel].hits
	}
	for channel, wrong := range errors {
		if wrong.above(0.01) {
			s.t.Errorf("%s: channel %d is wrong in %v; only %v should be busy", what, channel, wrong, busy)
		}
	}
}
