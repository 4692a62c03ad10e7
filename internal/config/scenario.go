package config

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Level says how much of the world a simulation models.
type Level string

// The levels.
const (
	LevelIQ    Level = "iq"    // whole nodes on simulated samples
	LevelState Level = "state" // the MAC alone, on channel states
)

// Scenario is a scenario file.
type Scenario struct {
	Common
	Seed  uint64
	Runs  int
	Level Level
	// Length is that of one run, from the key slots or duration.
	Length Extent
	// RedrawAt is when the primaries' ranges are drawn anew. It is zero for never.
	RedrawAt Extent
	Radio    SimulatedRadio
}

// Extent is a length of time, given either in slots or as a duration. For the un-slotted protocols
// it is always a duration.
type Extent struct {
	Slots    int
	Duration time.Duration
}

// Time returns the extent as a duration, given the length of a slot.
func (e Extent) Time(slot time.Duration) time.Duration {
	if slot > 0 && time.Duration(e.Slots) > longestRun/slot {
		return longestRun
	}
	return e.Duration + time.Duration(e.Slots)*slot
}

// InSlots returns the extent in whole slots of the given length, and at least one.
func (e Extent) InSlots(slot time.Duration) int { return max(e.Slots+int(e.Duration/slot), 1) }

// Profile names a set of faults and latencies of a simulated radio.
type Profile string

// The profiles.
const (
	ProfileIdeal     Profile = "ideal"
	ProfileRealistic Profile = "realistic"
	ProfileHackRF    Profile = "hackrf"
)

// Profiles lists them all.
var Profiles = []Profile{ProfileIdeal, ProfileRealistic, ProfileHackRF}

var profile = oneOf(Profiles...)

// SimulatedRadio is a scenario's [radio] section. A nil field keeps the profile's value.
type SimulatedRadio struct {
	Profile    Profile
	SampleRate *radio.Hz
	Format     *radio.Format
	// DCSpike is above the noise.
	DCSpike                         *radio.DB
	FrequencyErrorPPM, ClockSkewPPM *float64
	Lump, Retune, Turnaround        *time.Duration
	// DropRate is in losses of samples a second.
	DropRate *float64
}

// ownWorld returns the scenario of a node on hwsim that names none: its own channels, with their
// traffic as the primaries.
func ownWorld(node Common) *Scenario {
	s := &Scenario{
		Common: node, Seed: 1, Runs: 1, Level: LevelIQ,
		Length: defaultLength(node.MAC.Protocol), Radio: SimulatedRadio{Profile: ProfileIdeal},
	}
	s.Link.SNR = defaultLinkSNR
	return s
}

const longestRun = 100 * year

func readScenario(root *table) *Scenario {
	root.open("").doc.kind = scenarioFile
	if describesNode(root) {
		root.doc.misplaced = fmt.Errorf("%v: has a role or a radio driver, so it is a node file, and a scenario is needed here: `cogmac init --scenario` writes one", root.at)
	}
	s := &Scenario{
		Seed:  get(root, "seed", 1, seed),
		Runs:  get(root, "runs", 1, count(1, 1e6)),
		Level: get(root, "level", LevelIQ, oneOf(LevelIQ, LevelState)),
		Radio: readSimulatedRadio(root.section("radio")),
	}
	s.Common = readCommon(root, s.Level == LevelState)
	s.Length = readLength(root, s.MAC.Protocol)
	s.RedrawAt = get(root, "redraw_at", Extent{}, extent)
	if s.RedrawAt.Slots > 0 && s.MAC.Protocol != Slotted {
		root.conflict("redraw_at", `%s has no slots: give a duration, such as "30s"`, s.MAC.Protocol)
	}
	return s
}

func readLength(root *table, protocol Protocol) Extent {
	// A flag that gives the length one way replaces a file that gives it the other.
	for flag, other := range map[string]string{"slots": "duration", "duration": "slots"} {
		if root.overridden(flag) && !root.overridden(other) {
			root.remove(other)
		}
	}
	length := Extent{
		Slots:    get(root, "slots", 0, count(1, maxSlots)),
		Duration: get(root, "duration", 0, duration(time.Millisecond, longestRun)),
	}
	switch {
	case length.Slots > 0 && length.Duration > 0:
		root.conflict("duration", "give slots or duration, not both")
	case length.Slots > 0 && protocol != Slotted:
		root.conflict("slots", `%s has no slots: give a duration instead, as in duration = "60s"`, protocol)
	}
	return cmp.Or(length, defaultLength(protocol))
}

func defaultLength(protocol Protocol) Extent {
	if protocol == Slotted {
		return Extent{Slots: 10_000}
	}
	return Extent{Duration: time.Minute}
}

func readSimulatedRadio(t *table) SimulatedRadio {
	delay := duration(0, 10*time.Second)
	return SimulatedRadio{
		Profile:           get(t, "profile", ProfileIdeal, profile),
		SampleRate:        optional(t, "sample_rate", hertz(radio.KHz, 200*radio.MHz)),
		Format:            optional(t, "format", sampleFormat),
		DCSpike:           optional(t, "dc_spike", decibels(-100, 80)),
		FrequencyErrorPPM: optional(t, "frequency_error_ppm", ppm),
		ClockSkewPPM:      optional(t, "clock_skew_ppm", ppm),
		Lump:              optional(t, "lump", delay),
		Retune:            optional(t, "retune", delay),
		Turnaround:        optional(t, "turnaround", delay),
		DropRate:          optional(t, "drop_rate", within(units.ParseNumber, 0, 1000)),
	}
}

func sampleFormat(text string) (radio.Format, error) {
	for _, f := range []radio.Format{radio.CU8, radio.CS8, radio.CS16, radio.CF32} {
		if strings.EqualFold(text, f.String()) {
			return f, nil
		}
	}
	return 0, errors.New(`must be one of "cu8", "cs8", "cs16", "cf32"`)
}

func seed(text string) (uint64, error) {
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return n, nil
	}
	if n, err := units.ParseCount(text); err == nil && n >= 0 {
		return uint64(n), nil
	}
	return 0, errors.New("must be a whole number, 0 or more")
}

// extent reads a number of slots or a duration.
func extent(text string) (e Extent, err error) {
	if _, notBare := units.ParseNumber(text); notBare == nil {
		e.Slots, err = count(0, maxSlots)(text)
	} else {
		e.Duration, err = duration(0, longestRun)(text)
	}
	return e, err
}
