package sensing_test

import (
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

func TestRealFrontEnd(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.echo = 0.2i // 3.5 dB of tilt
	s.tones = []tone{{0, 30}, {-261 * radio.KHz, 8}, {140 * radio.KHz, -3}}
	s.warm()
	s.expect("DC spike, spurs and tilt", 200)
	for channel, band := range sceneChannels {
		s.primaries = nil
		s.start(band, hwsim.Noise, usual.SNR)
		s.expect("a primary among them", 60, channel)
	}
}

func TestPrimaryThatNeverStopsIsNotFloor(t *testing.T) {
	wide := radio.Between(sceneChannels[0].Low(), sceneChannels[3].High())
	for _, c := range []struct {
		name     string
		band     radio.Band
		waveform hwsim.Waveform
		snr      radio.DB
		echo     complex64
		busy     []int
	}{
		{"noise at the design SNR", sceneChannels[1], hwsim.Noise, -5, 0, []int{1}},
		{"FM at the design SNR", sceneChannels[1], hwsim.FM, -5, 0, []int{1}},
		{"OFDM on a tilted floor", sceneChannels[1], hwsim.OFDM, -5, 0.1i, []int{1}},
		{"strong FM on a tilted floor", sceneChannels[3], hwsim.FM, 10, 0.2i, []int{3}},
		{"every channel", wide, hwsim.Noise, -5, 0, []int{0, 1, 2, 3}},
		{"nearly the whole band", radio.Band{Center: sceneCenter, Width: 750 * radio.KHz}, hwsim.Noise, 10, 0, []int{0, 1, 2, 3}},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(t, sensing.Config{GainHold: time.Millisecond})
			s.echo = c.echo
			s.start(c.band, c.waveform, c.snr)
			s.warm()
			s.expect("on from the start", 150, c.busy...)
			s.primaries = nil
			s.judge(32)
			s.expect("once it has stopped", 60)
		})
	}
}

func TestCarrierIsNotASpur(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.tones = []tone{{-130 * radio.KHz, 20}}
	s.warm()
	s.expect("a strong carrier from the start", 100, 1)

	s = newScene(t, sensing.Config{})
	s.tones = []tone{{-130 * radio.KHz, 8}}
	s.judge(48)
	s.tones = nil
	s.judge(32)
	s.tones = []tone{{-130 * radio.KHz, 3}}
	s.expect("a weak one that has been seen to stop", 60, 1)
}

func TestLongBusySpellDoesNotCreepIntoTheFloor(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.echo = 0.2i
	s.judge(64)
	s.start(sceneChannels[1], hwsim.FM, usual.SNR)
	s.judge(1200)
	s.expect("after 1200 busy windows", 100, 1)
}

func TestNarrowPrimaryOnAnEdge(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.judge(64)
	s.tones = []tone{{sceneChannels[0].Low() - sceneCenter + 7*radio.KHz, -2}}
	s.expect("a tone outside the core", 60, 0)

	s.tones = nil
	neighbour := sceneChannels[1]
	neighbour.Center += 4 * radio.KHz
	s.start(neighbour, hwsim.Noise, 25)
	s.expect("a loud, mistuned neighbour", 60, 1)
}

func TestDCSpikeHiddenByALoudNeighbour(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.tones = []tone{{0, 15}}
	s.start(radio.Between(sceneChannels[1].Low(), sceneCenter+20*radio.KHz), hwsim.Noise, 30)
	s.warm()
	s.primaries = nil
	s.expect("straight after it stops", 15)
}

func TestDriftIsFollowed(t *testing.T) {
	for _, perWindow := range []radio.DB{0.004, -0.004} {
		s := newScene(t, sensing.Config{})
		s.judge(64)
		s.start(sceneChannels[0], hwsim.Noise, usual.SNR)
		var alarms, misses rate
		for range 750 {
			s.gain += perWindow
			taken := s.judge(1)
			misses.count(taken[0].hits == 0)
			alarms.count(taken[3].hits == 1)
		}
		if alarms.above(0.01) || misses.above(0.01) {
			t.Errorf("drifting by %v: false alarms %v, misses %v", s.gain, alarms, misses)
		}
	}
}

func TestGainSteps(t *testing.T) {
	s := newScene(t, sensing.Config{GainHold: 300 * time.Millisecond})
	s.judge(64)
	s.start(sceneChannels[1], hwsim.Noise, usual.SNR)
	s.gain = -6
	s.expect("straight after a fall", 80, 1)
	s.gain = 2
	s.expect("a rise that has not lasted yet", 20, 0, 1, 2, 3)
	s.judge(80)
	s.expect("a rise that has", 80, 1)
	s.gain = 22
	s.expect("a rise too large for a change of gain", 120, 0, 1, 2, 3)

	s = newScene(t, sensing.Config{})
	s.judge(64)
	s.gain = 2
	s.expect("a rise with no GainHold", 200, 0, 1, 2, 3)
}

func TestDropoutDoesNotDragTheFloorDown(t *testing.T) {
	s := newScene(t, sensing.Config{})
	s.judge(64)
	s.gain = -9
	s.judge(5)
	s.gain = 0
	s.expect("after five faint windows", 100)
}

func TestTrustedFloorComesBackAfterAFall(t *testing.T) {
	s := newScene(t, sensing.Config{})
	if err := s.detector.LearnQuiet(s.stretch(200 * time.Millisecond)); err != nil {
		t.Fatal(err)
	}
	s.gain = -6
	s.judge(100)
	s.gain = 0
	s.judge(48)
	s.expect("with the antenna back", 100)
}

// An antenna that is unplugged for a while looks just like a wideband primary that pauses.
func TestBlindFloorStaysDownAndReportsTheRise(t *testing.T) {
	s := newScene(t, sensing.Config{})
	expectRise := func(what string, want radio.DB) {
		t.Helper()
		s.judge(48)
		if got := s.detector.Peek(s.window())[0].Rise; got > want || got < want-0.5 {
			t.Errorf("%s: the rise is %v, want %v", what, got, want)
		}
	}
	s.warm()
	s.start(radio.Between(sceneChannels[0].Low(), sceneChannels[3].High()), hwsim.Noise, 10)
	expectRise("primaries in every channel", 0)
	s.primaries, s.gain = nil, -6
	expectRise("unplugged", 0)
	s.gain = 0
	expectRise("plugged in again", 6)
	s.expect("plugged in again", 20, 0, 1, 2, 3)
	s.detector.Reset()
	expectRise("started afresh", 0)
	s.expect("started afresh", 50)
}

func TestAPrimaryThatComesAfterAStepInGainIsFound(t *testing.T) {
	for _, step := range []radio.DB{-1, -6, -20, 3} {
		s := newScene(t, sensing.Config{GainHold: 50 * time.Millisecond})
		s.judge(64)
		s.gain = step
		s.judge(64)
		s.start(sceneChannels[1], hwsim.Noise, usual.SNR)
		s.expect("after a step of "+step.String(), 80, 1)
	}
}

// Most of the band falls at once, as it does when the gain is turned down.
func TestPrimariesThatLeaveTogetherDoNotDragTheFloorDown(t *testing.T) {
	for _, snr := range []radio.DB{usual.SNR, 0} {
		for _, busyMeanwhile := range []bool{false, true} {
			s := tiltedScene(t)
			s.start(radio.Between(sceneCenter-sceneRate/2, sceneChannels[1].High()), hwsim.Noise, snr)
			s.start(radio.Between(sceneChannels[3].Low(), sceneCenter+sceneRate/2), hwsim.Noise, snr)
			s.judge(64)
			if s.primaries = nil; busyMeanwhile {
				s.start(sceneChannels[2], hwsim.Noise, 10)
			}
			s.judge(48)
			s.primaries = nil
			s.judge(32)
			s.expect("once they have left", 60)
			s.start(sceneChannels[2], hwsim.Noise, usual.SNR)
			s.expect("with a new one", 60, 2)
		}
	}
}

func TestAPrimaryThatMakesUpAFallInGainExactlyIsNotFloor(t *testing.T) {
	for _, snr := range []radio.DB{usual.SNR, 0, 10} {
		for channel, band := range sceneChannels {
			s := tiltedScene(t)
			s.judge(64)
			s.gain = -radio.Decibels(1 + snr.Ratio())
			s.start(band, hwsim.Noise, snr)
			s.judge(32)
			s.expect("at "+snr.String(), 60, channel)
		}
	}
}
