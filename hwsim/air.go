// Package hwsim simulates a stretch of spectrum and the radios that share it.
//
// An [Air] sums primaries, the radios' own transmissions and noise into IQ samples, and keeps the
// ground truth against which a protocol is scored. A [Radio] on it has the faults and delays of
// real hardware. Only what is listened to is ever computed, so a run in virtual time is much faster
// than the real thing, and gives the same result for the same seed.
package hwsim

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// History is how far into the past the air can still be heard.
const History = 600 * time.Millisecond

// Config describes an air.
type Config struct {
	// Seed fixes the primaries' histories, as in [traffic.NewTimeline], the noise and the faults.
	Seed uint64
	// Clock is the air's true time.
	Clock Clock
	// Channels are where primaries live and where transmissions are scored. They may not overlap.
	Channels []Channel
	// Coupling is the loss between any two radios, given as the SNR in one hertz (C/N0) at which
	// one hears a full-scale carrier from the other.
	Coupling radio.DB
	// Watch, if set, is told of every stretch of airtime as it is committed. It runs with the air
	// locked, so it must not call the air.
	Watch func(Airtime)
}

// Channel is one channel and its primary.
type Channel struct {
	Band radio.Band
	// Traffic says when the primary is there. Nil means never.
	Traffic traffic.Model
	// Waveform is what the primary sends.
	Waveform Waveform
	// SNR is the primary's power over the noise in the channel.
	SNR radio.DB
	// SNRAt replaces SNR for the antennas at the named sites.
	SNRAt map[string]radio.DB
}

// Air is a shared medium. It is safe for concurrent use.
type Air struct {
	config Config

	mu        sync.Mutex
	ledgers   []ledger    // one for each channel
	emissions []*emission // those that ended within History, never changed once listed
	antennas  uint64      // how many were ever made, which seeds the next
	emitted   uint64      // how many emissions there ever were
	severed   bool
	tidiedAt  time.Duration

	// A waveform is slow to make, and a radio that joins must not stall the others.
	waveformsMu sync.Mutex
	waveforms   map[waveformKey][]complex64
}

// NewAir returns an air with no radios on it yet.
func NewAir(config Config) (*Air, error) {
	if config.Clock == nil {
		return nil, errors.New("hwsim: an air needs a clock")
	}
	config.Channels = slices.Clone(config.Channels)
	air := &Air{config: config, waveforms: map[waveformKey][]complex64{}}
	for i, channel := range config.Channels {
		if !(channel.Band.Width > 0) || channel.Waveform > FM {
			return nil, fmt.Errorf("hwsim: channel %v needs a positive width and a known waveform", channel.Band)
		}
		if slices.ContainsFunc(config.Channels[:i], func(c Channel) bool { return c.Band.Overlaps(channel.Band) }) {
			return nil, fmt.Errorf("hwsim: channel %v overlaps an earlier one", channel.Band)
		}
		model := channel.Traffic
		if model == nil {
			model = traffic.Constant{}
		}
		air.ledgers = append(air.ledgers, ledger{primary: traffic.NewTimeline(model, config.Seed, i)})
	}
	return air, nil
}

// Clock returns the air's true time.
func (a *Air) Clock() Clock { return a.config.Clock }

// Sever stops the radios hearing each other, or lets them again. Primaries are heard throughout.
func (a *Air) Sever(severed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.severed = severed
}

// tidy drops what is older than History. The caller holds the lock.
func (a *Air) tidy() {
	now := a.config.Clock.Now()
	if now-a.tidiedAt < History/8 {
		return
	}
	a.tidiedAt = now
	horizon := now - History
	a.emissions = slices.DeleteFunc(a.emissions, func(e *emission) bool { return e.span.End < horizon })
	for i := range a.ledgers {
		a.ledgers[i].settle(now)
		a.ledgers[i].primary.Forget(horizon)
	}
}
