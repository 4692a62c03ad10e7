package airnet

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/world"
)

// DefaultSlack is the jitter that radios on an air declare, unless told otherwise. It covers the
// socket and the scheduling of two processes on a host that is not overloaded.
const DefaultSlack = 5 * time.Millisecond

// NewServer starts the air of a scenario's first run. Its radios declare the given Slack.
func NewServer(s *config.Scenario, slack time.Duration, log *slog.Logger) (*Server, error) {
	server := &Server{Channels: s.Bands(), Log: log, Radio: func(choice RadioChoice) (hwsim.RadioConfig, error) {
		r, err := scenarioRadio(s, config.Profile(choice.Profile), config.Role(choice.Role))
		r.Latency.Slack = slack
		return r, err
	}}
	own, err := server.Radio(RadioChoice{Role: string(config.Transmitter)})
	if err != nil {
		return nil, err
	}
	// Slotted primaries keep the slot that nodes on the scenario's own radio would.
	if server.Slot = s.MAC.Slot; server.Slot == 0 {
		if server.Slot, err = world.SlotOn(own.Info(), &s.Common); err != nil {
			return nil, err
		}
	}
	clock := hwsim.NewWallClock()
	if !s.MAC.Epoch.IsZero() && server.Slot > 0 {
		clock = hwsim.NewAlignedClock(s.MAC.Epoch, server.Slot)
	}
	if server.Air, err = hwsim.NewAir(world.Air(s, 0, server.Slot, clock)); err != nil {
		return nil, err
	}
	// This refuses a radio that no client could have, and does the slow part of the first attach.
	if _, err := server.Air.NewRadio(own); err != nil {
		return nil, s.Errorf("radio", "%v", err)
	}
	return server, nil
}

func scenarioRadio(s *config.Scenario, profile config.Profile, role config.Role) (hwsim.RadioConfig, error) {
	switch {
	case role == "":
		role = config.Monitor
	case !slices.Contains(config.Roles, role):
		return hwsim.RadioConfig{}, fmt.Errorf("role %q is not one of %q", role, config.Roles)
	}
	switch {
	case profile == "":
		return world.Radio(s, role), nil
	case !slices.Contains(config.Profiles, profile):
		return hwsim.RadioConfig{}, fmt.Errorf("profile %q is not one of %q", profile, config.Profiles)
	}
	// The profile stands as `cogmac check` sees it, with its gain set for this scenario's signals.
	chosen, rate := *s, world.Profile(profile, role).SampleRate
	chosen.Radio = config.SimulatedRadio{Profile: profile, SampleRate: &rate}
	return world.Radio(&chosen, role), nil
}
