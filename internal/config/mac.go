package config

import (
	"errors"
	"strings"
	"time"

	"github.com/cogmac/cogmac/mac/slotted"
)

// Protocol is a family of MACs.
type Protocol string

// The protocols.
const (
	Slotted         Protocol = "slotted"
	UnslottedMulti  Protocol = "unslotted-multi"
	UnslottedSingle Protocol = "unslotted-single"
)

// Protocols lists them all.
var Protocols = []Protocol{Slotted, UnslottedMulti, UnslottedSingle}

// Learning says how a MAC comes by the primaries' statistics.
type Learning string

// The ways of learning. Counting is for the slotted protocol only.
const (
	Posterior Learning = "posterior"
	Informed  Learning = "informed"
	Counting  Learning = "counting"
)

// The policies of UnslottedMulti.
const (
	TwoPeriod = "two-period"
	OnePeriod = "one-period"
)

// MAC is the [mac] section.
type MAC struct {
	Protocol Protocol
	// Policy is one of the protocol's, in lower case. UnslottedSingle has none.
	Policy   string
	Learning Learning

	// SensedChannels is the paper's L. For the policy "full" it is the number of channels.
	SensedChannels int
	LearningPeriod int
	// CountingWindow is how many transitions of a channel counting remembers, or zero for all.
	CountingWindow int
	// KeepAlive is how many slots an idle pair lets pass after an ACK.
	KeepAlive int
	Discount  float64
	// Slot is zero if it is to be derived from the radio.
	Slot time.Duration
	// Epoch is the zero Time if slots are not aligned.
	Epoch time.Time

	// InterferenceLimit is the default of each Channel's own.
	InterferenceLimit float64
	CollisionLimit    float64
	Guard             bool
	// LongestPeriod caps every un-slotted hold and wait.
	LongestPeriod time.Duration
}

const maxSlots = 1<<31 - 1

var limit = share(1e-6, 1)

func readMAC(t *table, channels int) MAC {
	m := MAC{
		Protocol:          get(t, "protocol", Slotted, oneOf(Protocols...)),
		Learning:          get(t, "learning", Posterior, oneOf(Posterior, Informed, Counting)),
		SensedChannels:    get(t, "sensed_channels", 1, count(1, max(channels, 1))),
		LearningPeriod:    get(t, "learning_period", 20, count(1, maxSlots)),
		CountingWindow:    get(t, "counting_window", 0, count(0, 1e6)),
		KeepAlive:         get(t, "keep_alive", 12, count(1, 1e6)),
		Discount:          get(t, "discount", 0.9999, share(0.01, 0.999999)),
		Slot:              get(t, "slot", 0, duration(time.Microsecond, time.Hour)),
		Epoch:             get(t, "epoch", time.Time{}, instant),
		InterferenceLimit: get(t, "interference_limit", 0.25, limit),
		CollisionLimit:    get(t, "collision_limit", 0.05, limit),
		Guard:             get(t, "guard", true, boolean),
		LongestPeriod:     get(t, "longest_period", 30*time.Second, duration(time.Millisecond, 24*time.Hour)),
	}
	m.Policy = readPolicy(t, m.Protocol)
	if m.Policy == "full" {
		m.SensedChannels = channels
	}
	if m.Learning == Counting && m.Protocol != Slotted {
		t.conflict("learning", `counting needs slots: with %s use "posterior" or "informed"`, m.Protocol)
	}
	return m
}

func readPolicy(t *table, protocol Protocol) string {
	fallback, choices := "whittle", slotted.Policies()
	switch protocol {
	case UnslottedMulti:
		fallback, choices = TwoPeriod, []string{TwoPeriod, OnePeriod}
	case UnslottedSingle:
		t.forbid("unslotted-single has no choice of policy: remove the key", "policy")
		return ""
	}
	return get(t, "policy", fallback, func(text string) (string, error) {
		policy, err := oneOf(choices...)(text)
		if err != nil {
			err = errors.New("for the " + string(protocol) + " protocol it " + err.Error())
		}
		return policy, err
	})
}

// instant reads an RFC 3339 time. Without an offset, two nodes could read it differently.
func instant(text string) (time.Time, error) {
	at, err := time.Parse(time.RFC3339Nano, strings.Replace(strings.ToUpper(text), " ", "T", 1))
	if err != nil || at.Year() < 1900 || at.Year() > 2200 {
		return at, errors.New("must be a time from 1900 to 2200 with its offset, such as 2026-01-01T00:00:00Z")
	}
	return at, nil
}
