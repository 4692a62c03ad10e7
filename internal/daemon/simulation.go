package daemon

import (
	"cmp"
	"context"
	"slices"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// Simulation is the world of the hwsim driver: an air in this process, in real time, and a peer
// with the node's own settings. The peer echoes the node's packets or, if the node generates its
// traffic, checks that and, as a transmitter, generates too.
type Simulation struct {
	*testbed.Testbed
	// Own is the daemon's node. Peer is nil for a monitor.
	Own, Peer *testbed.Member
	bands     []radio.Band
}

func (d *Daemon) openSimulation() (err error) {
	scenario := d.file.Radio.Scenario
	s := &Simulation{bands: scenario.Bands()}
	if s.Testbed, err = testbed.New(scenario, &d.file.Common, 0, hwsim.NewPacedClock()); err != nil {
		return err
	}
	if s.Own, err = s.Prepare(d.file.Role); err != nil {
		return err
	}
	d.Simulation, d.nodeConfig, d.linkConfig.Random = s, s.Own.NodeConfig, s.Own.LinkConfig.Random
	if d.file.Role == config.Monitor {
		return nil
	}
	role := config.Receiver
	if d.file.Role == config.Receiver {
		role = config.Transmitter
	}
	if s.Peer, err = s.Prepare(role); err != nil {
		return err
	}
	s.Peer.NodeConfig.Traffic = d.file.Traffic
	if !d.file.Link.Generate {
		s.Peer.LinkConfig.Source = nil
		s.Peer.LinkConfig.Deliver = func(packet []byte) { s.Peer.Node.Send(packet) }
	}
	return s.Peer.Build()
}

func (d *Daemon) runSimulation(ctx context.Context) error {
	s := d.Simulation
	return s.Run(ctx, func(ctx context.Context) error {
		for _, member := range []*testbed.Member{s.Own, s.Peer} {
			if member == nil {
				continue
			}
			if err := s.Start(ctx, member); err != nil {
				return err
			}
		}
		return s.Sleep(ctx, cmp.Or(d.options.Duration, traffic.Forever))
	})
}

func (s *Simulation) addTruth(r *report.Report) {
	score := s.Air.Score()
	for i, c := range r.Channels {
		if at := slices.IndexFunc(s.bands, radio.Band{Center: c.Frequency, Width: c.Bandwidth}.Overlaps); at >= 0 {
			truth := score.Channels[at]
			r.SetTruth(i, report.Truth{
				Busy: float64(truth.Busy) / float64(max(score.Elapsed, 1)), Interference: truth.Interference(),
				Collision: truth.Collision(),
			})
		}
	}
}
