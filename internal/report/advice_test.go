package report_test

import (
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

func TestAdviceRestsOnThisSearchAlone(t *testing.T) {
	// Every kind of trouble has been counted before the search begins.
	past := func(role config.Role) *node.Status {
		s := &node.Status{Role: role, Channels: []node.ChannelStatus{{Sensings: [3]uint64{9, 9, 9}}}}
		s.Bursts, s.LateBursts, s.RefusedBursts = 9, 9, 9
		s.Link.Rejected.Mismatch, s.Link.Rejected.Unproven, s.Link.Rejected.Foreign, s.Link.Rejected.Damaged = 9, 9, 9, 9
		return s
	}
	of := func(s *node.Status) *report.Report { return report.Of(s, &config.Common{}, radio.Info{}, false) }
	for _, c := range []struct {
		role  config.Role
		since func(*node.Status)
		want  string
	}{
		{config.Receiver, func(*node.Status) {}, "nothing is heard"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Damaged++ }, "radio.ppm"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Damaged++; s.Link.Rejected.Foreign++ }, "link.key_file"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Unproven++; s.Link.Rejected.Foreign++ }, "no channel is free here"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Unproven++; s.Bursts++ }, "does not hear this node"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Unproven++; s.Link.Rejected.Mismatch++ }, "mac.protocol"},
		{config.Receiver, func(s *node.Status) { s.Link.Rejected.Unproven++; s.LateBursts++ }, "radio.slack"},
		{config.Transmitter, func(s *node.Status) { s.Bursts++; s.LateBursts++ }, "nothing answers"},
		{config.Transmitter, func(s *node.Status) { s.RefusedBursts++ }, "[transmit]"},
		{config.Transmitter, func(s *node.Status) { s.Channels[0].Sensings[mac.Busy]++ }, "no channel has been free"},
		{config.Transmitter, func(s *node.Status) { s.Channels[0].Sensings[mac.Unknown]++ }, "clipped"},
	} {
		now := past(c.role)
		c.since(now)
		if got := report.Advise(of(past(c.role)), of(now)); !strings.Contains(got, c.want) {
			t.Errorf("a %s is told %q, want %q", c.role, got, c.want)
		}
	}
}
