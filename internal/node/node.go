// Package node runs a MAC on a radio. It is the only package that knows the whole path:
// radio -> sensing -> mac -> link -> phy -> radio.
//
// A station does what all protocols need: sensing, sending and listening. A driver for each
// protocol and role steps a MAC's state machine with it. All time comes from the radio, so the
// daemon and the simulation in virtual time run this same code.
package node

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// Config describes a node.
type Config struct {
	Name     string
	Role     config.Role
	Settings *config.Common
	// Traffic gives an informed node each channel's statistics, for a slot of the given length.
	Traffic func(slot time.Duration) []traffic.Model
	// Learned, if set, is what an earlier run had learned of the same channels.
	Learned *Learned

	// Radio must be a radio.Transceiver unless the node is a monitor.
	Radio radio.Receiver
	// SensingRadio, if set, does the sensing.
	SensingRadio radio.Receiver
	// MaxBurst is the operator's cap on a burst, or zero for none.
	MaxBurst time.Duration
	// Link carries the traffic. A monitor has none.
	Link *link.Endpoint

	// Seed seeds the protocol's random choices and the faults that Settings asks for.
	Seed      uint64
	Observers []Observer
	// Taps see the main radio's samples, and SensingTaps those of a SensingRadio.
	Taps, SensingTaps []Tap
	// Log may be nil.
	Log *slog.Logger
}

// ErrUnusableLearning means that the MAC refused Config.Learned.
var ErrUnusableLearning = errors.New("what was learned cannot be used")

// Node is one transmitter, receiver or monitor.
type Node struct {
	station *station
	driver  driver

	status      atomic.Pointer[Status]
	publishedAt atomic.Int64 // a time.Duration
}

const (
	publishEvery = 100 * time.Millisecond
	retryLostIn  = 100 * time.Millisecond
	// stalledAfter is longer than any step but a slot, or a warm-up, may take.
	stalledAfter = 10 * time.Second
)

// New returns a node that is ready to run. It does not use the radio yet, nor ever close it.
func New(c Config) (*Node, error) {
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	c.Radio = tapped(c.Radio, c.Taps)
	radios := budget.Radios{Main: c.Radio.Info(), Sensing: c.Radio.Info(), MaxBurst: c.MaxBurst}
	if c.SensingRadio != nil {
		c.SensingRadio, radios.Sensing = tapped(c.SensingRadio, c.SensingTaps), c.SensingRadio.Info()
	}
	b, err := budget.New(c.Settings, radios)
	if err != nil {
		return nil, err
	}
	s, err := newStation(c, b)
	if err != nil {
		return nil, err
	}
	n := &Node{station: s}
	if n.driver, err = newDriver(s); err != nil {
		return nil, err
	}
	n.publish()
	return n, nil
}

// Run runs the node until ctx ends or a recording runs out, and then returns nil. A lost radio is
// waited for.
func (n *Node) Run(ctx context.Context) error {
	defer n.publish()
	s := n.station
	for {
		err := n.driver.step(ctx)
		if errors.Is(err, radio.ErrLost) {
			s.lose(err)
			n.publish()
			err = s.Radio.Wait(ctx, s.now()+retryLostIn)
		}
		if ctx.Err() != nil || errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil && !errors.Is(err, errCold) {
			return err
		}
		if n.statusAge() >= publishEvery {
			n.publish()
		}
	}
}

// Status returns the latest snapshot, which must not be changed. It never blocks, and any
// goroutine may call it.
func (n *Node) Status() *Status { return n.status.Load() }

// Stalled reports whether the node has gone far too long without finishing a step. Any goroutine
// may call it.
func (n *Node) Stalled() bool {
	warmUp := time.Duration(len(n.station.budget.Tunings)) * 2 * time.Second
	return n.statusAge() > stalledAfter+warmUp+2*n.Status().Slot
}

func (n *Node) statusAge() time.Duration {
	return n.station.now() - time.Duration(n.publishedAt.Load())
}

// Send queues a copy of a packet for the peer, and reports whether there was room. Any goroutine
// may call it.
func (n *Node) Send(packet []byte) bool { return n.station.Link.Send(n.station.now(), packet) }

// Reload hands the node a newly loaded config, from which it takes the limits on interference.
// Any goroutine may call it.
func (n *Node) Reload(settings *config.Common) error {
	running := n.station.Settings
	if settings.MAC.Protocol != running.MAC.Protocol {
		return settings.Errorf("mac.protocol", "the node is running %q; restart it to change that", running.MAC.Protocol)
	}
	if !slices.Equal(settings.Bands(), running.Bands()) {
		return settings.Errorf("channel", "the channels have changed; restart the node to use them")
	}
	n.station.reloaded.Store(settings)
	return nil
}

func (n *Node) publish() {
	status := n.station.report()
	n.driver.report(status)
	if last := n.status.Swap(status); last != nil && last.Phase != status.Phase {
		n.station.logPhase(status)
	}
	n.publishedAt.Store(int64(n.station.now()))
}
