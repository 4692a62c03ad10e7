// Package calibrate stores a radio's noise floor and measures its latencies.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/noderadio"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// quietWindows is how many windows the check for primaries takes.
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
	report := &Report{Path: cmp.Or(options.Output, node.Sensing.Calibration)}
	if err := checkPath(node, report.Path); err != nil {
		return nil, badinput.Mark(err)
	}
	var rules *config.Transmit
	if node.Transmit.Enabled && node.Role != config.Monitor {
		rules = &node.Transmit
	}
	main, err := noderadio.Open(ctx, node, node.Radio, noderadio.Options{Transmit: rules, Clears: rules != nil, Log: options.Log})
	if err != nil {
		return nil, err
	}
	defer main.Close()
	rx := main
	if node.SensingRadio != nil {
		if rx, err = noderadio.Open(ctx, node, *node.SensingRadio, noderadio.Options{Clears: rules != nil, Log: options.Log}); err != nil {
			return nil, err
		}
		defer rx.Close()
	}

	settings, bands := macconfig.Detector(&node.Common), node.Bands()
	blind, err := sensing.NewSensor(rx, bands, settings)
	if err != nil {
		return nil, node.Errorf("sensing", "%v", err)
	}
	if report.Channels, err = listen(ctx, blind, rx, bands); err != nil {
		return nil, err
	}
	if err := checkQuiet(report.Channels, settings.FalseAlarm); err != nil && !options.Force {
		return nil, err
	}
	if settings.Calibration, err = sensing.Calibrate(ctx, rx, bands, settings, options.Listen); err != nil {
		return nil, err
	}
	calibrated, err := sensing.NewSensor(rx, bands, settings)
	if err != nil {
		return nil, err
	}
	if report.Channels, err = listen(ctx, calibrated, rx, bands); err != nil {
		return nil, err
	}
	if err := settings.Calibration.Save(report.Path); err != nil {
		return nil, err
	}
	info := rx.Info()
	report.Driver, report.Serial, report.Gain, report.SampleRate = info.Driver, info.Serial, info.Gain, info.SampleRate

	// The blind sensor clears each burst, since a forced floor may have a primary in it.
	timer := stopwatch{radio: main, sensor: blind, sensorRadio: rx, bands: bands}
	report.Latencies, err = timer.measure(ctx, node.Radio.Driver, rules != nil)
	return report, err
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
	// The node file names its own calibration, which may be replaced however damaged it is.
	if _, err := sensing.LoadCalibration(path); err != nil && path != node.Sensing.Calibration && info.Size() > 0 {
		return fmt.Errorf("%s: is there already, and is not a calibration: remove it, or choose another name", path)
	}
	return nil
}

// listen returns the floor of each channel, and how often it is busy.
func listen(ctx context.Context, sensor *sensing.Sensor, rx radio.Receiver, bands []radio.Band) ([]Channel, error) {
	if err := sensor.Warm(ctx); err != nil {
		return nil, err
	}
	channels, all := make([]Channel, len(bands)), make([]int, len(bands))
	for i, band := range bands {
		channels[i], all[i] = Channel{Frequency: band.Center, Bandwidth: band.Width}, i
	}
	for range quietWindows {
		readings, err := sensor.Sense(ctx, all, rx.Now())
		if err != nil {
			return nil, err
		}
		for i, r := range readings {
			channels[i].Floor, channels[i].Protected = r.Floor, r.Protected
			if r.State == mac.Busy {
				channels[i].busy += 1.0 / quietWindows
			}
		}
	}
	return channels, nil
}

func checkQuiet(channels []Channel, falseAlarm float64) error {
	var busy []string
	for _, c := range channels {
		if c.busy > 0.1+1.5*falseAlarm {
			busy = append(busy, fmt.Sprintf("%v is busy %.0f%% of the time", c.Frequency, 100*c.busy))
		}
	}
	if len(busy) == 0 {
		return nil
	}
	return fmt.Errorf("nothing was stored, because a primary would become part of the floor (%s): "+
		"put a dummy load in place of the antenna, or give --force if that is the radio's own noise", strings.Join(busy, ", "))
}
