package sense

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/noderadio"
	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/sensing"
)

// lostPause is how long to wait before trying a lost radio again.
const lostPause = 200 * time.Millisecond

// listener is a source that senses through the radio of a node file.
type listener struct {
	radio.Receiver
	plan     survey
	sensor   *sensing.Sensor
	duration time.Duration
}

func openNode(ctx context.Context, options Options, streams Streams) (source, error) {
	if options.Noise.Length() > 0 || options.File != (iqfile.Options{}) {
		return nil, badinput.Mark(fmt.Errorf("%s names a radio, and --noise, --format, --rate, --center and --allow-truncated are for recordings: "+
			"set up the radio in that file, and store its floor with cogmac calibrate", options.Source))
	}
	node, err := config.LoadNode(options.Source)
	if err != nil {
		return nil, err
	}
	settings, err := macconfig.CalibratedDetector(&node.Common)
	if err != nil {
		return nil, err
	}
	if settings, err = options.detectorConfig(settings); err != nil {
		return nil, err
	}
	rx, err := noderadio.Open(ctx, node, noderadio.SensingSection(node), noderadio.Options{Paced: options.Duration == 0, Log: logger(streams)})
	if err != nil {
		return nil, err
	}
	l := &listener{Receiver: rx, duration: options.Duration, plan: survey{
		name: options.Source, info: rx.Info(), channels: options.Channels, config: settings, live: true,
		contents: iqfile.Contents{CenterKnown: true, Datatype: sigmf.Datatype(rx.Info().Format)},
	}}
	if len(l.plan.channels) == 0 {
		l.plan.channels = node.Bands()
	}
	if err := l.planTunings(); err != nil {
		return nil, errors.Join(badinput.Mark(fmt.Errorf("%s: %w", options.Source, err)), rx.Close())
	}
	return l, nil
}

func (l *listener) planTunings() (err error) {
	if l.sensor, err = sensing.NewSensor(l.Receiver, l.plan.channels, l.plan.config); err != nil {
		return err
	}
	plan, err := radio.PlanTunings(l.plan.info, l.plan.channels)
	for i, t := range plan {
		l.plan.tunings = append(l.plan.tunings, &tuning{index: i, center: t.Center, channels: t.Channels})
	}
	return err
}

func (l *listener) survey() *survey { return &l.plan }

// run visits the tunings in turn until the time is up. It outlasts the loss of the radio.
func (l *listener) run(ctx context.Context, each func(*window) error) error {
	var from, end time.Duration
	for turn := 0; end == 0 || from < end; turn++ {
		t := l.plan.tunings[turn%len(l.plan.tunings)]
		readings, err := l.sense(ctx, t, from)
		if errors.Is(err, radio.ErrLost) {
			from = l.Now() + lostPause
			err = l.Wait(ctx, from)
		}
		if errors.Is(err, io.EOF) && turn > 0 {
			return nil
		} else if err != nil {
			return err
		}
		if readings != nil {
			w := window{Span: readings[0].Span, tuning: t, readings: readings}
			w.firstSample = l.plan.info.SampleRate.Samples(w.Start)
			_, w.spectrum = l.sensor.Spectrum()
			if err := each(&w); err != nil {
				return err
			}
			from = w.End
		}
		if end == 0 && l.duration > 0 {
			end = from + l.duration
		}
	}
	return nil
}

func (l *listener) sense(ctx context.Context, t *tuning, from time.Duration) ([]sensing.Reading, error) {
	if !l.sensor.Ready() {
		if err := l.sensor.Warm(ctx); err != nil {
			return nil, err
		}
		from = l.Now()
	}
	return l.sensor.Sense(ctx, t.channels, from)
}
