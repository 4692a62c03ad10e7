package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// senses is the part of a station that senses.
type senses struct {
	sensor *sensing.Sensor
	warm   bool
	// ahead is what the sensing radio's clock reads more than the main radio's.
	ahead  time.Duration
	states []mac.State
	// sensedIn is when the samples of each channel's latest judgement were taken.
	sensedIn []radio.Span
	// risenSince is when each channel's tuning was first found wholly above its floor, if it still is.
	risenSince map[int]time.Duration
}

const (
	// outOfReach is how far the protected SNR must miss the configured one to be worth a warning.
	outOfReach radio.DB = 0.5
	// lastingRise is how long the whole band must stand above the floor to be worth one.
	lastingRise = 10 * time.Second
)

// errCold ends a step in which the noise floor could not be established.
var errCold = errors.New("the noise floor is not known")

func (s *station) openSensor() error {
	if s.Role == config.Receiver && s.Settings.MAC.Protocol != config.UnslottedSingle {
		return nil
	}
	s.sensedIn, s.risenSince = make([]radio.Span, len(s.channels)), map[int]time.Duration{}
	rx := s.Radio
	if s.SensingRadio != nil {
		rx, s.ahead = s.SensingRadio, s.budget.Main.Origin.Sub(s.budget.Sensing.Origin)
	}
	settings, err := macconfig.CalibratedDetector(s.Settings)
	if err != nil {
		return err
	}
	s.sensor, err = sensing.NewSensor(rx, s.Settings.Bands(), settings)
	return s.sensingError(err)
}

// sensingError names the key that is at fault for a detector's refusal, if there was one.
func (s *station) sensingError(err error) error {
	switch {
	case errors.Is(err, sensing.ErrCalibrationMismatch):
		return s.Settings.Errorf("sensing.calibration", "%v", err)
	case err != nil:
		return s.Settings.Errorf("sensing", "%v", err)
	}
	return nil
}

// warmUp listens until the noise floor is known, which takes no time if it is. Call it at the top
// of each step that senses, and return its error.
func (s *station) warmUp(ctx context.Context) error {
	if s.warm && s.sensor.Ready() {
		return nil
	}
	s.warm = false
	err := s.sensor.Warm(ctx)
	if errors.Is(err, sensing.ErrNoFloor) {
		s.lost = nil
		s.warn("cannot sense, so nothing is sent; check the gain and the antenna", err)
		return errCold
	}
	s.warm = err == nil
	return err
}

// sense judges channels, starting at from or as soon after as the radio can. The states are valid
// until the next call. Our own pair must be silent meanwhile, as the floor learns from it.
func (s *station) sense(ctx context.Context, channels []int, from time.Duration) ([]mac.State, error) {
	readings, err := s.sensor.Sense(ctx, channels, from+s.ahead)
	return s.note(channels, readings), err
}

// note records readings, and returns their states.
func (s *station) note(channels []int, readings []sensing.Reading) []mac.State {
	s.states = s.states[:0]
	for i, r := range readings {
		s.states, s.lost = append(s.states, r.State), nil
		c := &s.channels[channels[i]]
		c.State, c.Power, c.Threshold, c.Protected = r.State, r.Power, r.Threshold, r.Protected
		c.Sensings[r.State]++
		s.noteReach(c, r)
		s.noteRise(channels[i], r.Rise)
		span := radio.Span{Start: r.Span.Start - s.ahead, End: r.Span.End - s.ahead}
		s.sensedIn[channels[i]] = span
		for _, o := range s.Observers {
			o.Sensed(Sensing{Channel: channels[i], Span: span, State: r.State, Power: r.Power, Threshold: r.Threshold})
		}
	}
	return s.states
}

// noteReach warns if a free channel could hide a primary that should be protected.
func (s *station) noteReach(c *ChannelStatus, r sensing.Reading) {
	if r.State != mac.Free {
		return
	}
	wanted := s.Settings.Sensing.SNR
	if c.OutOfReach = r.Protected > wanted+outOfReach; c.OutOfReach {
		s.warn("the configured SNR is out of reach", fmt.Errorf(
			"on %v the noise is too uncertain, or the window too short, to protect a primary at %v; %v can be protected", c.Band, wanted, r.Protected))
	}
}

// noteRise asks for the operator if the whole band stays above the floor. The node cannot cure that
// itself, because it may be a wideband primary.
func (s *station) noteRise(channel int, rise radio.DB) {
	switch since, risen := s.risenSince[channel]; {
	case rise == 0:
		delete(s.risenSince, channel)
	case !risen:
		s.risenSince[channel] = s.now()
	case s.now()-since > lastingRise:
		cure := "restart the node"
		if s.Settings.Sensing.Calibration != "" {
			cure = "run cogmac calibrate with the antenna on while the band is quiet, and restart the node"
		}
		s.warn("the whole band is above the noise floor", fmt.Errorf(
			"it has been %.1f dB above for %v, and is taken for a wideband primary; if instead the antenna was plugged in or the gain raised, %s",
			rise, (s.now()-since).Round(time.Second), cure))
	}
}
