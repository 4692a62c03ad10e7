// Package daemon runs the node of a node file as a service: with its radio, its traffic, its HTTP
// routes, its saved state and its record.
package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/record"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/store"
	"github.com/cogmac/cogmac/internal/version"
	"github.com/cogmac/cogmac/internal/waterfall"
	"github.com/cogmac/cogmac/internal/web"
)

// Options are what a daemon needs beside its file.
type Options struct {
	// Logs gets the log.
	Logs io.Writer
	// Reload makes the daemon read its file again at each value.
	Reload <-chan os.Signal
	// Duration, if not zero, ends a run on hwsim after so much of the air's time.
	Duration time.Duration
}

// Daemon is one node and all that serves it.
type Daemon struct {
	// Simulation is set if the driver is hwsim.
	Simulation *Simulation

	file    *config.Node
	options Options
	level   slog.LevelVar
	log     *slog.Logger

	nodeConfig node.Config
	linkConfig link.Config
	node       *node.Node
	cargo      cargo
	search     search
	store      *store.Store
	recorder   *record.Recorder
	server     *web.Server
	waterfall  *waterfall.Waterfall
	// closers undo what Open did, last first.
	closers []func()
}

// Open opens everything that the file names, and sends nothing yet. Close the daemon when done.
func Open(ctx context.Context, file *config.Node, options Options) (*Daemon, error) {
	d := &Daemon{file: file, options: options}
	d.level.Set(file.Log.Level)
	handling := &slog.HandlerOptions{Level: &d.level}
	var handler slog.Handler = slog.NewTextHandler(options.Logs, handling)
	if file.Log.JSON {
		handler = slog.NewJSONHandler(options.Logs, handling)
	}
	d.log = slog.New(handler).With(slog.String("node", file.Name))
	if err := d.open(ctx); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) open(ctx context.Context) (err error) {
	if d.file.HTTP.Listen != "" {
		if d.server, err = web.Listen(d.file, d.log); err != nil {
			return err
		}
		d.onClose(func() { d.server.Close() })
	}
	if err := d.claimState(); err != nil {
		return err
	}
	if d.linkConfig, err = link.Configure(&d.file.Common, d.log); err != nil {
		return err
	}
	if d.file.Radio.Driver == config.DriverHWSim {
		err = d.openSimulation()
	} else {
		err = d.openRadios(ctx)
	}
	if err != nil {
		return err
	}
	d.nodeConfig.Name, d.nodeConfig.Role, d.nodeConfig.Log, d.nodeConfig.Traffic = d.file.Name, d.file.Role, d.log, d.file.Traffic
	if err := d.openCargo(); err != nil {
		return err
	}
	if err := d.openRecord(); err != nil {
		return err
	}
	d.openWaterfall()
	if err := d.newNode(); err != nil {
		return err
	}
	if d.Simulation != nil {
		d.Simulation.Own.Node = d.node
	}
	return nil
}

func (d *Daemon) openRecord() (err error) {
	if d.file.Record.Directory == "" {
		return nil
	}
	seed := d.nodeConfig.Seed
	if d.Simulation != nil {
		seed = d.file.Radio.Scenario.Seed
	}
	d.recorder, err = record.Start(d.file, d.nodeConfig.Radio.Info(), seed, d.log)
	switch {
	case isFullDisk(err):
		d.log.Warn("the disk is full, so there is no record; the link goes on", slog.Any("error", err))
	case err != nil:
		return d.file.Errorf("record.directory", "%v", err)
	default:
		d.onClose(d.recorder.Close)
		d.nodeConfig.Observers = append(d.nodeConfig.Observers, d.recorder)
		d.nodeConfig.Taps = append(d.nodeConfig.Taps, d.recorder)
	}
	return nil
}

func (d *Daemon) onClose(undo func()) { d.closers = append(d.closers, undo) }

// Close leaves the radio idle and completes the files. Run must have returned.
func (d *Daemon) Close() {
	for _, undo := range slices.Backward(d.closers) {
		undo()
	}
	d.closers = nil
}

// URL returns the address of the dashboard, or "" if HTTP is off.
func (d *Daemon) URL() string {
	if d.server == nil {
		return ""
	}
	return d.server.URL()
}

// gcPercent keeps the heap close to what is in use. Most of that is the samples of the longest
// burst, which cost the collector nothing, and which Go's default would leave room for twice.
const gcPercent = 10

// errFinished stops the other tasks when the node has returned by itself.
var errFinished = errors.New("finished")

// Run runs the node until ctx ends or its recording runs out, and then returns nil.
func (d *Daemon) Run(ctx context.Context) error {
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	}
	info := d.nodeConfig.Radio.Info()
	d.log.Info("started", slog.String("version", version.String()), slog.String("role", string(d.file.Role)),
		slog.String("protocol", string(d.file.MAC.Protocol)), slog.String("driver", info.Driver), slog.String("http", d.URL()))

	tasks, ctx := errgroup.WithContext(ctx)
	d.serve(ctx, tasks)
	tasks.Go(func() error {
		run := d.node.Run
		if d.Simulation != nil {
			run = d.runSimulation
		}
		if err := run(ctx); err != nil {
			return err
		}
		return errFinished
	})
	tasks.Go(func() error { return d.attend(ctx) })
	if p := d.cargo.port; p != nil {
		tasks.Go(func() error { return p.Run(ctx, func(packet []byte) { d.node.Send(packet) }) })
	}
	err := tasks.Wait()

	d.save()
	d.log.Info("stopped", slog.Duration("uptime", d.node.Status().Uptime.Round(time.Millisecond)))
	if errors.Is(err, errFinished) {
		return nil
	}
	return err
}

// Report says how the daemon stands. Any goroutine may call it.
func (d *Daemon) Report() *report.Report {
	r := report.Of(d.node.Status(), &d.file.Common, d.nodeConfig.Radio.Info(), d.node.Stalled())
	d.cargo.addTo(r.Link)
	d.search.addTo(r)
	if d.recorder != nil {
		r.Record = d.recorder.Report()
	}
	if d.Simulation != nil {
		d.Simulation.addTruth(r)
	}
	return r
}
