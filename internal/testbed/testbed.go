// Package testbed runs whole nodes on a simulated air in one process, and referees them against the
// ground truth. The IQ-level simulation, the demo and the hwsim driver are all built on it.
package testbed

import (
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/port"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac/traffic"
)

// Testbed is one run of a scenario.
type Testbed struct {
	Air   *hwsim.Air
	Clock *hwsim.VirtualClock
	// Slot is the length of a slot, or zero if the protocol has none.
	Slot time.Duration

	scenario *config.Scenario
	settings config.Common
	run      int
	rng      *rand.Rand
	referee  *referee
}

// New lays out a run of a scenario, with no node on the air yet. The nodes will have the given
// settings, which are usually the scenario's own.
func New(scenario *config.Scenario, settings *config.Common, run int, clock *hwsim.VirtualClock) (*Testbed, error) {
	t := &Testbed{
		Clock: clock, scenario: scenario, settings: *settings, run: run,
		rng: rand.New(rand.NewPCG(scenario.RunSeed(run), 0)),
	}
	// The primaries' slots start at the air's time zero, and so do a transmitter's with no epoch.
	t.settings.MAC.Epoch = time.Time{}
	var err error
	if t.Slot, err = world.Slot(scenario, settings); err != nil {
		return nil, err
	}
	t.referee = newReferee(scenario.Bands(), settings.Bands())
	air := world.Air(scenario, run, t.Slot, clock)
	air.Watch = t.referee.watch
	t.Air, err = hwsim.NewAir(air)
	t.referee.air = t.Air
	return t, err
}

// Member is a node on the testbed, and what it is made of. Change NodeConfig and LinkConfig, if
// need be, before Start.
type Member struct {
	NodeConfig node.Config
	LinkConfig link.Config
	Radio      *hwsim.Radio
	// Verifier checks the generated packets that arrive.
	Verifier port.Verifier

	// Node is set by Build or Start.
	Node *node.Node
	// Stop ends the node as if its process had been killed. It is set by Start.
	Stop context.CancelFunc
}

// Prepare returns a new node's parts. A transmitter has endless generated traffic to send.
func (t *Testbed) Prepare(role config.Role) (*Member, error) {
	kind := world.Radio(t.scenario, role)
	if role == config.Receiver {
		kind.ClockOffset = time.Duration(t.rng.Int64N(int64(time.Hour)))
	}
	r, err := t.Air.NewRadio(kind)
	if err != nil {
		return nil, t.scenario.Errorf("radio", "%v", err)
	}
	m := &Member{Radio: r}
	m.NodeConfig = node.Config{
		Name: string(role), Role: role, Settings: &t.settings, Radio: r, Seed: t.rng.Uint64(),
		Traffic: func(slot time.Duration) []traffic.Model { return t.scenario.Traffic(t.run, slot) },
	}
	if role != config.Receiver {
		m.NodeConfig.Observers = []node.Observer{t.referee.observer(r)}
	}
	if m.LinkConfig, err = link.Configure(&t.settings, slog.New(slog.DiscardHandler)); err != nil {
		return nil, err
	}
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], t.rng.Uint64())
	m.LinkConfig.Random, m.LinkConfig.Deliver = rand.NewChaCha8(seed), m.Verifier.Check
	if role == config.Transmitter {
		m.LinkConfig.Source = port.NewGenerator(t.rng.Uint64()).Next
	}
	return m, nil
}

// Build makes the member's Node, unless it has one.
func (m *Member) Build() (err error) {
	if m.Node != nil {
		return nil
	}
	if m.NodeConfig.Role != config.Monitor {
		m.NodeConfig.Link = link.New(m.LinkConfig)
	}
	m.Node, err = node.New(m.NodeConfig)
	return err
}

// Start builds a member and puts it on the air until ctx ends. Call it from Run's script.
func (t *Testbed) Start(ctx context.Context, m *Member) error {
	if err := m.Build(); err != nil {
		return err
	}
	ctx, m.Stop = context.WithCancel(ctx)
	t.Clock.Go(func() error {
		defer m.Stop()
		return m.Node.Run(ctx)
	})
	return nil
}

// Join prepares a node and starts it.
func (t *Testbed) Join(ctx context.Context, role config.Role) (*Member, error) {
	m, err := t.Prepare(role)
	if err != nil {
		return nil, err
	}
	return m, t.Start(ctx, m)
}

// Run runs a script in virtual time. The script starts members with the context that it is given,
// and lets time pass with Sleep. When it returns, they are all stopped. The end of ctx is no error.
func (t *Testbed) Run(ctx context.Context, script func(context.Context) error) error {
	inner, stop := context.WithCancel(ctx)
	defer stop()
	t.Clock.Go(func() error {
		err := script(inner)
		if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, ctx.Err()) {
			stop()
			return nil
		}
		return err
	})
	return t.Clock.Run(inner, stop)
}

// Sleep lets virtual time pass in a script.
func (t *Testbed) Sleep(ctx context.Context, d time.Duration) error {
	return t.Clock.SleepUntil(ctx, t.Clock.Now()+min(d, traffic.Forever/2))
}

// Verdict returns what the referee has seen so far. Any goroutine may call it.
func (t *Testbed) Verdict() Verdict { return t.referee.snapshot() }
