package sensing_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

const channelWidth = 200 * radio.KHz

var usual = sensing.Requirement{FalseAlarm: 0.01, MissedDetection: 0.01, SNR: -5}

// contiguous returns n channels side by side.
func contiguous(n int) []radio.Band {
	bands := make([]radio.Band, n)
	for i := range bands {
		bands[i] = radio.Band{Center: 915*radio.MHz + radio.Hz(i)*channelWidth, Width: channelWidth}
	}
	return bands
}

func newAir(t testing.TB, seed uint64, config hwsim.RadioConfig, channels ...hwsim.Channel) (*hwsim.Air, *hwsim.Radio) {
	t.Helper()
	air, err := hwsim.NewAir(hwsim.Config{Seed: seed, Clock: new(hwsim.VirtualClock), Channels: channels, Coupling: 95})
	if err != nil {
		t.Fatal(err)
	}
	rx, err := air.NewRadio(config)
	if err != nil {
		t.Fatal(err)
	}
	return air, rx
}

func warmSensor(t testing.TB, rx radio.Receiver, bands []radio.Band, config sensing.Config) *sensing.Sensor {
	t.Helper()
	sensor, err := sensing.NewSensor(rx, bands, config)
	if err != nil {
		t.Fatal(err)
	}
	if err := sensor.Warm(t.Context()); err != nil {
		t.Fatal(err)
	}
	return sensor
}

// rate counts how often something happens.
type rate struct{ hits, tries int }

func (r *rate) count(hit bool) {
	r.tries++
	if hit {
		r.hits++
	}
}

func (r *rate) add(other rate) { r.hits, r.tries = r.hits+other.hits, r.tries+other.tries }

func (r rate) share() float64 { return float64(r.hits) / float64(max(r.tries, 1)) }

// above reports whether the rate exceeds p by more than three standard errors.
func (r rate) above(p float64) bool {
	n := float64(r.tries)
	return float64(r.hits) > n*p+3*math.Sqrt(n*p*(1-p))
}

func (r rate) String() string { return fmt.Sprintf("%.4f (%d of %d)", r.share(), r.hits, r.tries) }

// A trial senses slotted primaries once a slot, as a node does, and scores against ground truth.
type trial struct {
	sensing.Requirement
	channels int
	busy     float64 // the share of slots
	stay     float64 // the correlation from one slot to the next
	waveform hwsim.Waveform
	// loud makes every other primary 30 dB over the noise. Those are not scored.
	loud  bool
	slots int
}

func (tr trial) run(t testing.TB, seed uint64, alarms, misses *rate) {
	t.Helper()
	bands := contiguous(tr.channels)
	slot := 2 * sensing.Time(tr.Requirement, channelWidth)
	chain := traffic.Chain{P01: (1 - tr.busy) * (1 - tr.stay), P11: 1 - tr.busy*(1-tr.stay)}
	var channels []hwsim.Channel
	var scored []int
	for i, band := range bands {
		c := hwsim.Channel{Band: band, Traffic: traffic.Slotted{Chain: chain, Slot: slot}, Waveform: tr.waveform, SNR: tr.SNR}
		if tr.loud && i%2 == 1 {
			c.SNR = 30
		} else {
			scored = append(scored, i)
		}
		channels = append(channels, c)
	}
	config := hwsim.Realistic()
	config.NoiseFloor, config.Latency.Delivery = -36, 0
	air, rx := newAir(t, seed, config, channels...)
	sensor := warmSensor(t, rx, bands, sensing.Config{Requirement: tr.Requirement})
	start := rx.TrueTime(rx.Now()).Truncate(slot) + slot/8
	for range tr.slots {
		start += slot
		readings, err := sensor.Sense(t.Context(), scored, start+rx.Now()-rx.TrueTime(rx.Now()))
		if err != nil {
			t.Fatal(err)
		}
		for i, r := range readings {
			switch busy := air.BusyTime(scored[i], radio.Span{Start: rx.TrueTime(r.Span.Start), End: rx.TrueTime(r.Span.End)}); {
			case r.State == mac.Unknown:
			case busy == 0:
				alarms.count(r.State == mac.Busy)
			default:
				misses.count(r.State == mac.Free)
			}
		}
	}
}
