// Package check works out what follows from a node or scenario file, without touching a radio.
package check

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/device"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// subject is a file of either kind, as far as checking tells them apart.
type subject struct {
	*config.Common
	kind   string
	radios budget.Radios
	level  config.Level
	role   config.Role
	// models gives the primaries' statistics, as far as they are known.
	models func(slot time.Duration) []traffic.Model
	// scenario is nil for a node file.
	scenario *config.Scenario
}

// Write writes what follows from a file. If the file cannot be run, it says why and writes nothing.
func Write(ctx context.Context, w io.Writer, file config.File, log *slog.Logger) error {
	s, err := subjectOf(ctx, file)
	if err != nil {
		return err
	}
	if _, err := link.Configure(s.Common, log); err != nil {
		return err
	}
	b, err := budget.New(s.Common, s.radios)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	fmt.Fprintf(&text, "%s is a valid %s.\n\n", s.Path, s.kind)
	writeRadio(&text, b)
	if err := s.writeSensing(&text); err != nil {
		return err
	}
	if s.MAC.Protocol == config.Slotted {
		err = s.writeSlotted(&text, b)
	} else {
		err = s.writeUnslotted(&text, b)
	}
	if err == nil {
		_, err = text.WriteTo(w)
	}
	return err
}

func subjectOf(ctx context.Context, file config.File) (subject, error) {
	if scenario, ok := file.(*config.Scenario); ok {
		return subject{
			Common: &scenario.Common, kind: "scenario", level: scenario.Level, role: config.Transmitter, scenario: scenario,
			radios: budget.OneRadio(world.Radio(scenario, config.Transmitter).Info()),
			models: func(slot time.Duration) []traffic.Model { return scenario.Traffic(0, slot) },
		}, nil
	}
	n := file.(*config.Node)
	s := subject{Common: &n.Common, kind: string(n.Role) + " node", level: config.LevelIQ, role: n.Role, models: n.Traffic}
	options := device.Options{Role: n.Role}
	if n.Role != config.Monitor {
		options.Transmit = &n.Transmit
	}
	info, err := describe(ctx, n.Radio, options)
	s.radios = budget.OneRadio(info)
	if err == nil && n.SensingRadio != nil {
		s.radios.Sensing, err = describe(ctx, *n.SensingRadio, device.Options{Role: n.Role})
	}
	s.radios.MaxBurst = n.Transmit.BurstCap()
	return s, err
}

func describe(ctx context.Context, section config.Radio, options device.Options) (radio.Info, error) {
	switch section.Driver {
	case config.DriverHWSim:
		return world.Radio(section.Scenario, options.Role).Info(), nil
	case config.DriverAir:
		// With no profile the air's scenario chooses, and this is its default.
		r := world.Profile(cmp.Or(section.Profile, config.ProfileIdeal), options.Role)
		r.Latency.Slack = airnet.DefaultSlack
		info := r.Info()
		info.Driver = string(config.DriverAir)
		return info, nil
	default:
		return device.Describe(ctx, section, options)
	}
}

func writeRadio(w io.Writer, b budget.Budget) {
	r, l := b.Main, b.Main.Latency
	fmt.Fprintf(w, "Radio       %s, %v at %v, hearing %v at a time\n", r.Driver, r.Format, r.SampleRate, r.Passband)
	fmt.Fprintf(w, "Latency     delivery %v, retune %v, to transmit %v, to receive %v, slack %v\n",
		short(l.Delivery), short(l.Retune), short(l.ToTransmit), short(l.ToReceive), short(l.Slack))
	channels := 0
	for _, tuning := range b.Tunings {
		channels += len(tuning.Channels)
	}
	if len(b.Tunings) == 1 {
		fmt.Fprintf(w, "Channels    %d, all heard at once from %v\n", channels, b.Tunings[0].Center)
	} else {
		fmt.Fprintf(w, "Channels    %d, on %d tunings from %v to %v\n", channels, len(b.Tunings), b.Tunings[0].Center, b.Tunings[len(b.Tunings)-1].Center)
	}
}

func (s subject) writeSensing(w io.Writer) error {
	detector, err := macconfig.CalibratedDetector(s.Common)
	if err != nil {
		return err
	}
	wanted := detector.Requirement
	fmt.Fprintf(w, "Sensing     P_FA %v and P_MD %v for a primary at %v\n", wanted.FalseAlarm, wanted.MissedDetection, wanted.SNR)
	if wanted.FalseAlarm == 0 || wanted.MissedDetection == 0 {
		fmt.Fprintf(w, "T_s         %v, as set: no detector is perfect, so this is for the state level only\n", s.Sensing.Time)
		return nil
	}
	width := s.Narrowest()
	needed := sensing.Time(wanted, width)
	formula := fmt.Sprintf("%.0f samples of %v by the formula, and more for what the FFT window loses", sensing.SampleCount(wanted), width)
	if set := s.Sensing.Time; set == 0 {
		fmt.Fprintf(w, "T_s         %v: %s\n", short(needed), formula)
	} else {
		fmt.Fprintf(w, "T_s         %v, as set. These error rates call for %v: %s\n", set, short(needed), formula)
	}
	return nil
}

func (s subject) writeUnslotted(w io.Writer, b budget.Budget) error {
	if s.MAC.Protocol == config.UnslottedMulti && s.level == config.LevelIQ && s.role != config.Monitor {
		if err := b.CheckOneTuning(); err != nil {
			return err
		}
	}
	fmt.Fprintln(w)
	return b.WriteUnslottedPlan(w, s.level, s.models(0))
}

func short(d time.Duration) time.Duration { return d.Round(10 * time.Microsecond) }
