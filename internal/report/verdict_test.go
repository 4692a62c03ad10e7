package report_test

import (
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

// used returns a channel on which we have sent for 100 s. Given a measured overlap and its interval,
// it is un-slotted, with a limit of 0.25.
func used(overlap ...float64) node.ChannelStatus {
	c := node.ChannelStatus{Airtime: 100 * time.Second, Sensings: [3]uint64{mac.Free: 1}}
	if len(overlap) > 0 {
		c.Unslotted = &unslotted.ChannelStatus{Limit: 0.25, MeanBusy: time.Second, Overlap: unslotted.Measurement{Low: overlap[0], Value: overlap[1], High: overlap[2]}}
		c.Unslotted.Plan.Free = time.Second
	}
	return c
}

// judged reports on a node that has run for 200 s, or 200 slots, with a P_MD of 0.01.
func judged(role config.Role, settings config.MAC, channels ...node.ChannelStatus) *report.Report {
	status := &node.Status{Role: role, Uptime: 200 * time.Second, Slots: 200, Channels: channels}
	sensing := config.Sensing{SensingErrors: mac.SensingErrors{MissedDetection: 0.01}}
	return report.Of(status, &config.Common{MAC: settings, Sensing: sensing}, radio.Info{}, false)
}

var (
	slottedMAC = config.MAC{Protocol: config.Slotted, Guard: true}
	multiMAC   = config.MAC{Protocol: config.UnslottedMulti, Guard: true}
	singleMAC  = config.MAC{Protocol: config.UnslottedSingle, Guard: true}
)

func TestVerdicts(t *testing.T) {
	deaf := used()
	deaf.OutOfReach = true
	for name, c := range map[string]struct {
		settings config.MAC
		channel  node.ChannelStatus
		truth    report.Truth
		want     report.Verdict
	}{
		"nothing sent":           {slottedMAC, node.ChannelStatus{}, report.Truth{}, report.Unused},
		"no primary":             {slottedMAC, used(), report.Truth{}, report.Protected},
		"unlucky in 100 slots":   {slottedMAC, used(), report.Truth{Busy: 0.5, Interference: 0.04}, report.Protected},
		"one miss in two slots":  {slottedMAC, used(), report.Truth{Busy: 0.01, Interference: 0.5}, report.Protected},
		"a hidden primary":       {slottedMAC, used(), report.Truth{Busy: 0.5, Interference: 0.06}, report.Overlapped},
		"the SNR out of reach":   {slottedMAC, deaf, report.Truth{}, report.Insensitive},
		"surely within":          {multiMAC, used(0.1, 0.2, 0.25), report.Truth{Busy: 0.5, Interference: 0.3, Collision: 0.9}, report.Protected},
		"nothing measured yet":   {multiMAC, used(0, 0, 1), report.Truth{}, report.Unproven},
		"perhaps over":           {multiMAC, used(0.25, 0.3, 0.4), report.Truth{}, report.Doubtful},
		"surely over":            {multiMAC, used(0.26, 0.3, 0.4), report.Truth{Busy: 0.5, Interference: 0.9}, report.Exceeded},
		"the guard is off":       {config.MAC{Protocol: config.UnslottedMulti}, used(0, 0, 1), report.Truth{}, report.Unguarded},
		"the guard is deceived":  {multiMAC, used(0, 0.1, 0.2), report.Truth{Busy: 0.5, Interference: 0.4}, report.Overlapped},
		"single: few collisions": {singleMAC, used(0, 0.1, 0.2), report.Truth{Busy: 0.5, Interference: 0.9, Collision: 0.1}, report.Protected},
		"single: too many":       {singleMAC, used(0, 0.1, 0.2), report.Truth{Busy: 0.5, Collision: 0.4}, report.Overlapped},
	} {
		r := judged(config.Transmitter, c.settings, c.channel)
		if r.SetTruth(0, c.truth); r.Channels[0].Verdict != c.want || r.Verdict != c.want {
			t.Errorf("%s: the channel is %s and the node %s, want %s", name, r.Channels[0].Verdict, r.Verdict, c.want)
		}
	}
}

func TestANodeIsAsSafeAsItsWorstChannel(t *testing.T) {
	if got := judged(config.Transmitter, multiMAC, used(0, 0, 0), used(0.3, 0.4, 0.5), used(0, 0, 1)).Verdict; got != report.Exceeded {
		t.Errorf("got %s", got)
	}
}

func TestAReceiverDoesNotVouchForThePrimaries(t *testing.T) {
	for _, settings := range []config.MAC{slottedMAC, multiMAC} {
		if got := judged(config.Receiver, settings, used()).Verdict; got != report.Delegated {
			t.Errorf("%s: got %s", settings.Protocol, got)
		}
	}
}
