package sense

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/sensing"
)

const (
	// defaultChannels is how many equal channels a recording's band is split into.
	defaultChannels = 8
	// maxTunings bounds the detectors, and so the memory, of a recording that retunes.
	maxTunings = 64
	// largeRecording is the size above which speed matters more than the last of the sensitivity.
	largeRecording = 256 << 20
)

// DefaultConfig is how a recording is judged unless flags say otherwise. Its gain may have been
// changed, by hand or by an AGC, without the file saying so.
func DefaultConfig() sensing.Config {
	return sensing.Config{
		Requirement: sensing.Requirement{FalseAlarm: 0.01, MissedDetection: 0.01, SNR: -5},
		GainHold:    500 * time.Millisecond,
	}
}

// recording is a source that reads a file or a pipe.
type recording struct {
	*iqfile.Recording
	plan      survey
	options   Options
	streams   Streams
	detectors []*sensing.Detector // by tuning
}

func openRecording(ctx context.Context, options Options, streams Streams) (source, error) {
	r := &recording{options: options, streams: streams}
	config, err := options.detectorConfig(DefaultConfig())
	if err != nil {
		return nil, err
	}
	name := options.Source
	if name == "-" {
		name = "standard input"
		r.Recording, err = iqfile.OpenStream(ctx, name, streams.In, options.File)
	} else {
		r.Recording, err = iqfile.Open(ctx, name, options.File)
	}
	if err != nil {
		return nil, err
	}
	for _, warning := range r.Contents().Warnings {
		warn(streams, "%s", warning)
	}
	_, size := r.Progress()
	if options.Overlap == nil && options.Window != 0 && size > largeRecording {
		config.SkipOverlap = true
	}
	r.plan = survey{name: name, info: r.Info(), contents: r.Contents(), config: config, live: size < 0}
	if err := r.planTunings(); err != nil {
		return nil, errors.Join(badinput.Mark(fmt.Errorf("%s: %w", name, err)), r.Close())
	}
	return r, nil
}

func (r *recording) survey() *survey { return &r.plan }

// planTunings makes a detector for each centre at which the recording holds a channel.
func (r *recording) planTunings() error {
	p := &r.plan
	for i, c := range r.options.Channels {
		if slices.Contains(r.options.Channels[:min(i, sensing.MaxChannels)], c) {
			return fmt.Errorf("--channel %v is given twice", c)
		}
	}
	p.channels = slices.Clone(r.options.Channels)
	for _, segment := range p.contents.Segments {
		if r.tuningAt(segment.Center) != nil {
			continue
		}
		if err := r.addTuning(segment.Center); err != nil {
			return err
		}
	}
	for i, c := range p.channels {
		if !slices.ContainsFunc(p.tunings, func(t *tuning) bool { return slices.Contains(t.channels, i) }) {
			return r.outside(c)
		}
	}
	return nil
}

func (r *recording) addTuning(center radio.Hz) error {
	p := &r.plan
	heard := radio.Band{Center: center, Width: p.info.SampleRate}
	t := &tuning{index: len(p.tunings), center: center}
	var bands []radio.Band
	for i, c := range r.options.Channels {
		if heard.Contains(c) {
			t.channels, bands = append(t.channels, i), append(bands, c)
		}
	}
	if len(r.options.Channels) == 0 {
		width := heard.Width / defaultChannels
		for i := range defaultChannels {
			c := radio.Band{Center: heard.Low() + (radio.Hz(i)+0.5)*width, Width: width}
			if !slices.Contains(p.channels, c) {
				p.channels = append(p.channels, c)
			}
			t.channels, bands = append(t.channels, slices.Index(p.channels, c)), append(bands, c)
		}
	}
	if len(bands) == 0 {
		return nil
	}
	if len(p.tunings) == maxTunings {
		return fmt.Errorf("it retunes to more than the limit of %d centres: pick some channels with --channel", maxTunings)
	}
	detector, err := sensing.NewDetector(p.info, center, bands, p.config)
	if err != nil {
		return err
	}
	p.tunings, r.detectors = append(p.tunings, t), append(r.detectors, detector)
	return nil
}

// tuningAt returns nil for a centre at which no channel is heard.
func (r *recording) tuningAt(center radio.Hz) *tuning {
	if i := slices.IndexFunc(r.plan.tunings, func(t *tuning) bool { return t.center == center }); i >= 0 {
		return r.plan.tunings[i]
	}
	return nil
}

func (r *recording) outside(channel radio.Band) error {
	segments, half := r.plan.contents.Segments, r.plan.info.SampleRate/2
	low, high := segments[0].Center, segments[0].Center
	for _, s := range segments {
		low, high = min(low, s.Center), max(high, s.Center)
	}
	cure := "move or narrow it"
	switch {
	case !r.plan.contents.CenterKnown:
		cure = "its centre frequency is not known, so give --center, or give the channel as an offset"
	case low != high:
		cure = fmt.Sprintf("it must lie within %v of one capture's centre", half)
	}
	return fmt.Errorf("--channel %v is outside the recording, which covers %v to %v: %s", channel, low-half, high+half, cure)
}
