package phy

import (
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// splitter brings one band of a signal to the centre at two samples a chip. The band is either one
// channel or a group of them, which it hands on to other splitters.
type splitter struct {
	inputRate radio.Hz
	mixer     *dsp.Mixer
	resampler *dsp.Resampler

	channel *channel
	members []*splitter
	signal  []complex64 // for the members
}

// newSplitters serves the channels from a signal with the given rate and centre. The channels are
// in order of frequency, and bands holds theirs.
func newSplitters(rate, center radio.Hz, bands []radio.Band, channels []*channel) (all []*splitter) {
	for cover, run := range groups(rate, bands) {
		s := &splitter{
			inputRate: rate,
			mixer:     dsp.NewMixer(center-cover.Center, rate),
			resampler: newResampler(rate, oversampling*cover.Width, cover.Width),
		}
		if len(run) == 1 {
			s.channel = channels[0]
		} else {
			s.members = newSplitters(oversampling*cover.Width, cover.Center, run, channels)
		}
		all, channels = append(all, s), channels[len(run):]
	}
	return all
}

func (s *splitter) reset() {
	s.mixer.MoveTo(0)
	s.resampler.Reset()
	for _, m := range s.members {
		m.reset()
	}
}

// delay returns how many seconds of signal past a frame's end it takes to read the frame.
func (s *splitter) delay() (seconds float64) {
	if s.channel != nil {
		seconds = float64(closingChips) / float64(s.channel.band.Width)
	}
	for _, m := range s.members {
		seconds = max(seconds, m.delay())
	}
	return seconds + float64(s.resampler.Margin()+1)/float64(s.inputRate)
}

// push takes the next samples. It overwrites scratch, which is at least as long.
func (s *splitter) push(samples, scratch []complex64) {
	centered := scratch[:len(samples)]
	s.mixer.Mix(centered, samples)
	if c := s.channel; c != nil {
		c.signal.samples = s.resampler.Push(c.signal.samples, centered)
		return
	}
	s.signal = s.resampler.Push(s.signal[:0], centered)
	for _, m := range s.members {
		m.push(s.signal, scratch)
	}
}
