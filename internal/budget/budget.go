// Package budget works out how long each step of a protocol takes on a given radio. The node keeps
// to these times, `cogmac check` prints them, and the state-level simulation borrows them.
//
// An exchange is a data turn, a gap in which both radios turn round, and an answer.
package budget

import (
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// EnvelopeBytes is the most that the node adds to a MAC's control bytes in a data turn.
const EnvelopeBytes = 10

// AnswerUnit is the precision with which a data turn says when its answer may come.
const AnswerUnit = 64 * time.Microsecond

const (
	// Listening in shorter steps than these would cost more than it gains.
	shortestStep = 250 * time.Microsecond
	stepChips    = 100
	// A turn is modulated whole, so its length is bounded to bound memory and delay.
	longestTurn        = 250 * time.Millisecond
	longestTurnSamples = 1 << 20
	// modulationShare is the time allowed for making a burst's samples in real time, over its airtime.
	modulationShare = 1.0 / 8
)

// Radios describes the radios of a node.
type Radios struct {
	Main radio.Info
	// Sensing is the radio that senses, which is Main unless the node has a second one.
	Sensing radio.Info
	// MaxBurst is the operator's cap on a burst, or zero for none.
	MaxBurst time.Duration
}

// OneRadio describes a node that does everything with one radio.
func OneRadio(info radio.Info) Radios { return Radios{Main: info, Sensing: info} }

// Budget holds the times that all three protocols share.
type Budget struct {
	Radios
	// Tunings cover the channels on the main radio.
	Tunings []radio.Tuning
	// Step is how much is listened to at a time.
	Step time.Duration
	// Flush is how much the modem must hear past a frame's end to decode it.
	Flush time.Duration
	// MaxTurn is the longest burst.
	MaxTurn time.Duration

	settings  *config.Common
	narrowest radio.Hz
}

// New works out the budget. Its errors name the key at fault.
func New(settings *config.Common, radios Radios) (Budget, error) {
	bands, info := settings.Bands(), radios.Main
	for _, r := range []radio.Info{info, radios.Sensing} {
		for i, band := range bands {
			if _, err := radio.PlanTunings(r, []radio.Band{band}); err != nil {
				return Budget{}, settings.Errorf(channelKey(i), "%v; move or narrow the channel, or raise the radio's sample_rate", err)
			}
		}
	}
	tunings, err := radio.PlanTunings(info, bands)
	if err != nil {
		return Budget{}, err
	}
	narrowest := settings.Narrowest()
	modem, err := phy.NewDemodulator(info.SampleRate, []radio.Band{{Width: narrowest}})
	if err != nil {
		at := slices.IndexFunc(bands, func(b radio.Band) bool { return b.Width == narrowest })
		return Budget{}, settings.Errorf(channelKey(at), "%v", err)
	}
	b := Budget{
		Radios: radios, Tunings: tunings, settings: settings, narrowest: narrowest,
		Step:  max(narrowest.Duration(stepChips), shortestStep, info.Latency.Slack/4),
		Flush: info.SampleRate.Duration(int64(modem.Delay()) + 1),
	}
	// On a very narrow channel the shortest turn is already long.
	b.MaxTurn = max(min(longestTurn, info.SampleRate.Duration(longestTurnSamples)), 2*b.MinTurn(0))
	if radios.MaxBurst > 0 {
		b.MaxTurn = min(b.MaxTurn, radios.MaxBurst)
	}
	return b, nil
}

// MinTurn returns the least airtime of a data turn that carries so many bytes of a MAC's control.
func (b Budget) MinTurn(control int) time.Duration {
	return link.MinAirtime(b.narrowest, EnvelopeBytes+control)
}

// MinAnswer returns the least airtime of an answer that carries so many bytes of a MAC's control.
func (b Budget) MinAnswer(control int) time.Duration { return link.MinAirtime(b.narrowest, control) }

// checkTurn refuses a shortest turn that is longer than a burst may be.
func (b Budget) checkTurn(shortest time.Duration) error {
	if shortest > b.MaxTurn {
		return b.settings.Errorf("transmit.max_burst", "the shortest frame on these channels lasts %v; allow at least that", shortest)
	}
	return nil
}

// Slack returns the allowance for jitter at each step, which is zero in virtual time.
func (b Budget) Slack() time.Duration { return b.Main.Latency.Slack }

// Lead returns the time from deciding to send a turn of this length to its first sample on the air.
func (b Budget) Lead(airtime time.Duration) time.Duration {
	lead := b.Main.Latency.ToTransmit + b.Slack()
	if b.Slack() > 0 {
		lead += time.Duration(float64(airtime) * modulationShare)
	}
	return lead
}

// Fit returns the longest turn that, decided on now, lies inside the window with slack to spare.
func (b Budget) Fit(now time.Duration, window radio.Span) time.Duration {
	end := window.End - b.Slack()
	room := end - now - b.Lead(0)
	if b.Slack() > 0 {
		room = time.Duration(float64(room) / (1 + modulationShare))
	}
	return min(room, end-window.Start, b.MaxTurn)
}

// Hear returns the time from the end of a turn on the air until its listener has decoded it.
func (b Budget) Hear() time.Duration {
	return b.Flush + b.Step + b.Main.Latency.Delivery + b.Slack()
}

// Gap returns the time from the end of a data turn to the start of its answer. The peer's radio is
// taken to be as slow as ours.
func (b Budget) Gap() time.Duration {
	return max(b.Hear()+b.Lead(b.MinAnswer(0)), b.Main.Latency.ToReceive+b.Slack()) + b.Slack() + 2*AnswerUnit
}

// Exchange returns the time from the first sample of a data turn to the end of the time that must
// be clear for it and its answer.
func (b Budget) Exchange(data, answer time.Duration) time.Duration {
	return data + b.Gap() + answer + b.Slack()
}

// Settle returns the time from the end of an exchange until any channel can be heard again.
func (b Budget) Settle() time.Duration {
	return b.Hear() + max(b.Main.Latency.Retune, b.Main.Latency.ToReceive, b.Sensing.Latency.Retune)
}

// Sense returns the longest time from the first sample of a sensing of so many channels until the
// verdicts are known.
func (b Budget) Sense(count int) (time.Duration, error) {
	s := b.settings.Sensing
	slack := b.Sensing.Latency.Slack
	if s.FalseAlarm == 0 || s.MissedDetection == 0 {
		// No detector is perfect, so this is the state level, where sensing takes the time that is set.
		return s.Time + b.Sensing.Latency.Delivery + slack, nil
	}
	took, err := sensing.WorstCaseTime(b.Sensing, b.settings.Bands(), macconfig.Detector(b.settings), count)
	if err != nil {
		return 0, b.settings.Errorf("sensing", "%v", err)
	}
	return took + slack, nil
}
