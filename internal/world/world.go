// Package world turns a scenario into a simulated air and the radios that go on it, and holds what
// both levels of simulation share.
package world

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

var waveforms = map[config.Waveform]hwsim.Waveform{
	config.WaveformNoise: hwsim.Noise, config.WaveformOFDM: hwsim.OFDM, config.WaveformFM: hwsim.FM,
}

// Air describes the air of one run. Slot is the length of the slotted primaries' slots.
func Air(s *config.Scenario, run int, slot time.Duration, clock hwsim.Clock) hwsim.Config {
	models := s.Traffic(run, slot)
	channels := make([]hwsim.Channel, len(s.Channels))
	for i, channel := range s.Channels {
		channels[i].Band = channel.Band
		if p := channel.Primary; p != nil {
			channels[i].Traffic, channels[i].Waveform, channels[i].SNR = models[i], waveforms[p.Waveform], p.SNR
			channels[i].SNRAt = map[string]radio.DB{string(config.Receiver): p.ReceiverSNR}
		}
	}
	return hwsim.Config{
		Seed: s.RunSeed(run), Clock: clock, Channels: channels,
		Coupling: s.Link.SNR + radio.Decibels(float64(s.Widest())) - phy.Power,
	}
}

// Profile returns a profile's radio for a node in the given role. The two ends err in opposite
// directions. Only the receiver's clock is skewed, as the transmitter's keeps to the primaries' slots.
func Profile(profile config.Profile, role config.Role) hwsim.RadioConfig {
	return place(profileRadio(profile), role)
}

// Radio is like Profile, for the scenario's own [radio] section.
func Radio(s *config.Scenario, role config.Role) hwsim.RadioConfig {
	r, set := profileRadio(s.Radio.Profile), s.Radio
	r.SampleRate = sampleRate(s, r)
	override(&r.SampleRate, set.SampleRate)
	override(&r.Format, set.Format)
	override(&r.FrequencyErrorPPM, set.FrequencyErrorPPM)
	override(&r.ClockSkewPPM, set.ClockSkewPPM)
	override(&r.DropRate, set.DropRate)
	override(&r.Latency.Delivery, set.Lump)
	override(&r.Latency.Retune, set.Retune)
	override(&r.Latency.ToTransmit, set.Turnaround)
	override(&r.Latency.ToReceive, set.Turnaround)
	r.NoiseFloor = noiseFloor(s, r)
	if set.DCSpike != nil {
		r.DCOffset = complex(float32(math.Sqrt((r.NoiseFloor + *set.DCSpike).Ratio())), 0)
	}
	return place(r, role)
}

func override[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

func profileRadio(profile config.Profile) hwsim.RadioConfig {
	switch profile {
	case config.ProfileRealistic:
		return hwsim.Realistic()
	case config.ProfileHackRF:
		return hwsim.HackRF()
	default:
		return hwsim.Ideal()
	}
}

func place(r hwsim.RadioConfig, role config.Role) hwsim.RadioConfig {
	r.Site = string(role)
	r.FrequencyErrorPPM /= 2
	if role == config.Receiver {
		r.FrequencyErrorPPM = -r.FrequencyErrorPPM
	} else {
		r.ClockSkewPPM = 0
	}
	return r
}

// sampleRate raises a profile's rate until one tuning holds what the protocol must hear at once.
func sampleRate(s *config.Scenario, r hwsim.RadioConfig) radio.Hz {
	const step, highest = 2 * radio.MHz, 100 * radio.MHz
	needed := 2.5 * s.Widest() // room for the channel on one side of the DC spike
	if s.MAC.Protocol == config.UnslottedMulti && s.Level == config.LevelIQ {
		low, high := s.Channels[0].Band.Low(), s.Channels[0].Band.High()
		for _, band := range s.Bands() {
			low, high = min(low, band.Low()), max(high, band.High())
		}
		needed = max(needed, high-low)
	}
	rate := step * radio.Hz(math.Ceil(float64(needed/r.Info().Passband*r.SampleRate/step)))
	return min(max(r.SampleRate, rate), highest)
}

// noiseFloor turns the gain down, as an operator would, until the loudest sum of signals seldom clips.
func noiseFloor(s *config.Scenario, r hwsim.RadioConfig) radio.DB {
	const headroom, lowestFor8Bits radio.DB = 11, -41
	var primaries float64
	for _, channel := range s.Channels {
		if p := channel.Primary; p != nil {
			primaries += max(p.SNR, p.ReceiverSNR).Ratio() * float64(channel.Band.Width/r.SampleRate)
		}
	}
	link := s.Link.SNR.Ratio() * float64(s.Widest()/r.SampleRate)
	if s.MAC.Protocol == config.UnslottedMulti {
		link *= float64(len(s.Channels))
	}
	floor := min(hwsim.DefaultNoiseFloor, -headroom-radio.Decibels(1+primaries+link))
	if r.Format == radio.CS8 || r.Format == radio.CU8 {
		return max(floor, lowestFor8Bits)
	}
	return floor
}

// Slot returns the slot that nodes with these settings keep on the scenario's radios, or zero if
// their protocol has none.
func Slot(s *config.Scenario, settings *config.Common) (time.Duration, error) {
	return SlotOn(Radio(s, config.Transmitter).Info(), settings)
}

// SlotOn is like Slot, on any radio.
func SlotOn(info radio.Info, settings *config.Common) (time.Duration, error) {
	if settings.MAC.Protocol != config.Slotted {
		return 0, nil
	}
	b, err := budget.New(settings, budget.OneRadio(info))
	if err != nil {
		return 0, err
	}
	slot, err := b.Slot()
	return slot.Length, err
}

// Budget returns the budget of nodes with these settings on the scenario's radios, in virtual time.
func Budget(s *config.Scenario, settings *config.Common) (budget.Budget, error) {
	return budget.New(settings, budget.OneRadio(Radio(s, config.Transmitter).Info()))
}
