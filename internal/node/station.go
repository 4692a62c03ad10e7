package node

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

// station is a node without its protocol: it senses (sense.go), sends (send.go), listens
// (listen.go), and joins those into exchanges (exchange.go, challenge.go). Only the node's goroutine
// uses it.
type station struct {
	Config
	budget  budget.Budget
	rng     *rand.Rand
	centers []radio.Hz // the tuning of each channel on the main radio
	started time.Duration
	// reloaded is a config whose limits the driver has yet to take, with Swap.
	reloaded atomic.Pointer[config.Common]

	senses
	mouth
	ear
	challenger

	counts   Counts
	channels []ChannelStatus
	lost     error

	met       bool
	lastHeard time.Duration
	// patience is how long a peer may be silent and still count as there. Drivers may raise it.
	patience time.Duration
	// lastTraffic is when the link last had something to carry, either way.
	lastTraffic time.Duration
	warnedAt    map[string]time.Duration
}

func newStation(c Config, b budget.Budget) (*station, error) {
	s := &station{
		Config: c, budget: b, rng: rand.New(rand.NewPCG(c.Seed, 0)), started: c.Radio.Now(),
		centers: make([]radio.Hz, len(c.Settings.Channels)), warnedAt: map[string]time.Duration{},
	}
	for _, tuning := range b.Tunings {
		for _, channel := range tuning.Channels {
			s.centers[channel] = tuning.Center
		}
	}
	for _, channel := range c.Settings.Channels {
		s.channels = append(s.channels, ChannelStatus{Band: channel.Band})
	}
	if c.Role != config.Monitor {
		tx, ok := c.Radio.(radio.Transceiver)
		if !ok {
			return nil, c.Settings.Errorf("role", "the %s radio only receives; make the node a monitor", b.Main.Driver)
		}
		s.mouth = mouth{transceiver: tx, modulator: phy.NewModulator(b.Main.SampleRate)}
		s.ear = newEar(b, s.started)
	}
	if c.Role == config.Receiver {
		if err := s.openHindsight(); err != nil {
			return nil, err
		}
	}
	return s, s.openSensor()
}

func (s *station) now() time.Duration { return s.Radio.Now() }

// baseband returns a channel as it lies in the main radio's samples.
func (s *station) baseband(channel int) radio.Band {
	return s.channels[channel].Band.RelativeTo(s.centers[channel])
}

// lose notes that a radio has gone. It may come back with another noise floor.
func (s *station) lose(err error) {
	if s.lost == nil {
		s.counts.RadioLosses++
	}
	s.lost, s.warm = err, false
	if s.sensor != nil {
		s.sensor.Reset()
	}
	if s.hindsight != nil {
		s.hindsight.forget()
	}
}

// warn logs a fault that may recur at every turn, but each message at most once a minute.
func (s *station) warn(message string, err error) {
	if last, ok := s.warnedAt[message]; !ok || s.now()-last > time.Minute {
		s.warnedAt[message] = s.now()
		s.Log.Warn(message, slog.Any("error", err))
	}
}

const peerDiffers = "the peer is set up differently"

// warnOfPeer counts and logs a frame that the link accepted and that we cannot use.
func (s *station) warnOfPeer(err error) {
	s.Link.CountMismatch()
	s.warn(peerDiffers, err)
}

// meet notes an exchange with the peer. A frame that we cannot use does not make one.
func (s *station) meet() { s.met, s.lastHeard = true, s.now() }

// notSent counts a burst that the radio declined, and returns any other error.
func (s *station) notSent(err error) error {
	switch {
	case errors.Is(err, radio.ErrLate):
		s.counts.LateBursts++
		s.warn("dropped a burst that would have been late", err)
	case errors.Is(err, radio.ErrRefused):
		s.counts.RefusedBursts++
		s.warn("a safety rule forbade a burst", err)
	default:
		return err
	}
	return nil
}
