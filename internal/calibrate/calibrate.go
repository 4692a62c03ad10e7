// Package calibrate stores a radio's noise floor and measures its latencies.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/noderadio"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// quietWindows is how many windows the first look for primaries takes.
const quietWindows = 64

// Options are the flags of `cogmac calibrate`.
type Options struct {
	// Output is where the floor goes, if not to the node's sensing.calibration.
	Output string
	// Listen is how long each tuning's floor is measured for.
	Listen time.Duration
	// Force stores the floor even if a primary seems to be there.
	Force bool
	Log   *slog.Logger
}

// Run calibrates the radio that does a node's sensing, and times the node's main radio.
func Run(ctx context.Context, node *config.Node, options Options) (*Report, error) {
	report := &Report{Path: cmp.Or(options.Output, node.Sensing.Calibration), Latencies: []Latency{}}
	report.unnamed = node.Sensing.Calibration == ""
	if err := checkPath(node, report.Path); err != nil {
		return nil, badinput.Mark(err)
	}
	var rules *config.Transmit
	if node.Transmit.Enabled && node.Role != config.Monitor {
		rules = &node.Transmit
	}
	timed, err := noderadio.Open(ctx, node, node.Radio, noderadio.Options{Transmit: rules, Clears: rules != nil, Log: options.Log})
	if err != nil {
		return nil, err
	}
	defer timed.Close()
	rx := timed
	if node.SensingRadio != nil {
		if rx, err = noderadio.Open(ctx, node, *node.SensingRadio, noderadio.Options{Clears: rules != nil, Log: options.Log}); err != nil {
			return nil, err
		}
		defer rx.Close()
	}

	blind, err := storeFloor(ctx, node, rx, options, report)
	switch {
	case errors.Is(err, io.EOF):
		return nil, node.Errorf("radio.path", "the recording is too short: it must last --duration (%v) and some %d windows more", options.Listen, 2*quietWindows)
	case errors.Is(err, context.Canceled):
		return nil, errors.New("interrupted: nothing was stored")
	case err != nil:
		return nil, err
	}
	if node.Radio.Driver == config.DriverFile {
		return report, nil // a recording has no latencies
	}
	// The blind sensor clears each burst, since a forced floor may have a primary in it.
	timer := stopwatch{radio: timed, sensor: blind, sensorRadio: rx, bands: node.Bands()}
	report.Latencies, err = timer.measure(ctx, rules != nil)
	return report, err
}

// storeFloor measures, checks, saves and reports the floor. It returns a sensor that found its own.
func storeFloor(ctx context.Context, node *config.Node, rx radio.Receiver, options Options, report *Report) (*sensing.Sensor, error) {
	settings, bands := macconfig.Detector(&node.Common), node.Bands()
	watched, err := newWatch(rx, bands, settings)
	if err != nil {
		return nil, node.Errorf("sensing", "%v", err)
	}
	checkQuiet := watched.checkQuiet
	if options.Force {
		checkQuiet = func() error { return nil }
	}
	blind, err := sensing.NewSensor(watched, bands, settings)
	if err != nil {
		return nil, err
	}
	// A first look spares the wait for a long measurement that would be refused.
	if err := listen(ctx, blind, rx, len(bands)); err != nil {
		return nil, err
	}
	if err := checkQuiet(); err != nil {
		return nil, err
	}
	if settings.Calibration, err = sensing.Calibrate(ctx, watched, bands, settings, options.Listen); err != nil {
		return nil, err
	}
	if err := checkQuiet(); err != nil {
		return nil, err
	}
	if err := report.describe(ctx, rx, bands, settings); err != nil {
		return nil, err
	}
	return blind, settings.Calibration.Save(report.Path)
}

// listen warms a sensor up, and then senses all of its channels quietWindows times.
func listen(ctx context.Context, sensor *sensing.Sensor, rx radio.Receiver, channels int) error {
	err := sensor.Warm(ctx)
	for i := 0; i < quietWindows && err == nil; i++ {
		_, err = sensor.Sense(ctx, indices(channels), rx.Now())
	}
	return err
}

// indices returns 0 to n-1.
func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// checkPath refuses, before any time is spent, a path that cannot take the floor.
func checkPath(node *config.Node, path string) error {
	if path == "" {
		return fmt.Errorf(`%s: there is nowhere to store the floor: add calibration = "floor.json" to [sensing], or give --output`, node.Path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("%s: there is no directory %s", path, filepath.Dir(path))
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s: is there already, and is not a plain file", path)
	}
	// A calibration may be replaced however damaged it is, but not a file that cannot be seen to be one.
	switch _, err := sensing.LoadCalibration(path); {
	case errors.Is(err, sensing.ErrNotCalibration) && info.Size() > 0:
		return fmt.Errorf("%s: is there already, and is not a calibration: remove it, or choose another name", path)
	case errors.Is(err, fs.ErrPermission):
		return err
	}
	return nil
}
