// Package demo runs a pair and its primaries on simulated IQ in real time, and shows how they fare.
// The transmitter is an ordinary daemon on the hwsim driver.
package demo

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"syscall"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/daemon"
	"github.com/cogmac/cogmac/internal/experiment"
)

//go:embed demo.toml
var builtIn string

// Options say what to run, and for how long.
type Options struct {
	// Scenario is the path of a scenario file, or "" for the built-in one.
	Scenario  string
	Overrides []string
	// Duration is zero to run until the context ends.
	Duration time.Duration
	// Listen is the dashboard's address, or "" for none. With AnyPort, a taken one is no error.
	Listen  string
	AnyPort bool
	// Progress gets the live status.
	Progress io.Writer
}

// Run runs the demo and returns its score. It fails if a payload arrives damaged.
func Run(ctx context.Context, o Options) (experiment.Result, error) {
	scenario, err := o.load()
	if err != nil {
		return experiment.Result{}, err
	}
	d, err := o.open(ctx, scenario)
	if err != nil {
		return experiment.Result{}, err
	}
	defer d.Close()
	sim := d.Simulation
	pair := &experiment.Pair{Scenario: scenario, Testbed: sim.Testbed, Transmitter: sim.Own, Receiver: sim.Peer}

	fmt.Fprintf(o.Progress, "Two simulated radios share %d channels with their primaries. Ctrl-C stops them.\n", len(scenario.Channels))
	if url := d.URL(); url != "" {
		fmt.Fprintln(o.Progress, "Dashboard:", url)
	}
	finished := make(chan error, 1)
	go func() { finished <- d.Run(ctx) }()
	screen := newDisplay(o.Progress)
	ticks := time.NewTicker(screen.period())
	defer ticks.Stop()
	for {
		select {
		case <-ticks.C:
			screen.show(d.Report(), pair)
		case err := <-finished:
			screen.close()
			return experiment.Summarise(scenario, pair.Outcome()), errors.Join(err, pair.Check())
		}
	}
}

func (o Options) load() (scenario *config.Scenario, err error) {
	if o.Scenario == "" {
		scenario, err = config.ParseScenario("the demo's scenario", builtIn, o.Overrides)
	} else {
		scenario, err = config.LoadScenario(o.Scenario, o.Overrides)
	}
	if err != nil {
		return nil, err
	}
	if scenario.Level != config.LevelIQ {
		return nil, scenario.Errorf("level", "the demo runs on samples: add --set level=iq, with sensing.p_fa and sensing.p_md above zero")
	}
	return scenario, nil
}

func (o Options) open(ctx context.Context, scenario *config.Scenario) (*daemon.Daemon, error) {
	file := &config.Node{
		Common: scenario.Common, Role: config.Transmitter, Name: "demo",
		Radio: config.Radio{Driver: config.DriverHWSim, Scenario: scenario},
		HTTP:  config.HTTP{Listen: o.Listen}, Log: config.Log{Level: slog.LevelWarn},
	}
	file.Link.Generate = true
	options := daemon.Options{Logs: o.Progress, Duration: o.Duration}
	d, err := daemon.Open(ctx, file, options)
	if o.AnyPort && errors.Is(err, syscall.EADDRINUSE) {
		file.HTTP.Listen = "127.0.0.1:0"
		return daemon.Open(ctx, file, options)
	}
	if unbound, ok := errors.AsType[*net.OpError](err); ok {
		return nil, fmt.Errorf(`--listen: %w; choose another address, or "off"`, unbound)
	}
	return d, err
}
