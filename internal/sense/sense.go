// Package sense runs the detector over a recording or a radio, and writes what it finds.
package sense

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/sensing"
)

// gcPercent keeps the heap close to what is in use. Judging makes next to no garbage, so it is cheap.
const gcPercent = 20

// Options are the flags of `cogmac sense`.
type Options struct {
	// Source is a recording, "-" for standard input, or a node file that names a radio.
	Source string
	File   iqfile.Options
	// Channels may be empty, for those of the node file or an even split of the recording's band.
	Channels []radio.Band
	// Noise is a quiet stretch of the recording, or empty.
	Noise radio.Span
	// Duration limits how much is judged, unless it is zero.
	Duration time.Duration

	// What is nil or zero here comes from the node file, or is the default.
	FalseAlarm, MissedDetection *float64
	SNR                         *radio.DB
	GainHold                    *time.Duration
	Overlap                     *bool
	Window                      time.Duration

	Outputs Outputs
}

// Streams are the process's own.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// A window is the verdicts on the channels of one tuning, at one time.
type window struct {
	radio.Span
	tuning *tuning
	// firstSample is the index of its first sample among those stored.
	firstSample int64
	readings    []sensing.Reading
	spectrum    []float32
}

// A tuning is a centre frequency and the channels judged from it, by their index in the survey.
type tuning struct {
	index    int
	center   radio.Hz
	channels []int
}

// A survey says what is being sensed.
type survey struct {
	name     string
	info     radio.Info
	contents iqfile.Contents // only CenterKnown and Datatype are set for a radio
	channels []radio.Band
	tunings  []*tuning
	config   sensing.Config
	// live means that windows come in real time or from a pipe, and end when the user says so.
	live bool
}

// A source delivers windows in order of time, each valid only during the call.
type source interface {
	survey() *survey
	run(ctx context.Context, each func(*window) error) error
	Close() error
}

// Run judges the source, and writes CSV to Out and a summary to Err.
func Run(ctx context.Context, options Options, streams Streams) (err error) {
	defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	open := openRecording
	if strings.EqualFold(filepath.Ext(options.Source), ".toml") {
		open = openNode
	}
	if options.Outputs.wanted() {
		// The reader of the CSV may leave early, as head does, and the files must still be finished.
		brokenPipes := make(chan os.Signal, 1)
		signal.Notify(brokenPipes, syscall.SIGPIPE)
		defer signal.Stop(brokenPipes)
	}
	src, err := open(ctx, options, streams)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, src.Close()) }()

	out, err := newOutputs(src.survey(), options, streams)
	if err != nil {
		return err
	}
	defer out.discard()
	err = src.run(ctx, out.add)
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = nil
		if !src.survey().live {
			err = errors.New("interrupted: the results stop short of the recording's end")
		}
	}
	// What was judged before a failure is still worth having.
	if finishErr := out.finish(); err == nil {
		err = finishErr
	}
	return err
}

// detectorConfig applies the flags to a config.
func (o Options) detectorConfig(config sensing.Config) (sensing.Config, error) {
	config.FalseAlarm = *cmp.Or(o.FalseAlarm, &config.FalseAlarm)
	config.MissedDetection = *cmp.Or(o.MissedDetection, &config.MissedDetection)
	config.SNR = *cmp.Or(o.SNR, &config.SNR)
	config.GainHold = *cmp.Or(o.GainHold, &config.GainHold)
	config.Window = cmp.Or(o.Window, config.Window)
	if o.Overlap != nil {
		config.SkipOverlap = !*o.Overlap
	}
	if err := config.Validate(); err != nil {
		return config, badinput.Mark(fmt.Errorf("--p-fa, --p-md or --snr: %w", err))
	}
	return config, nil
}

func warn(streams Streams, format string, args ...any) {
	fmt.Fprintf(streams.Err, "cogmac: warning: "+format+"\n", args...)
}

func logger(streams Streams) *slog.Logger { return slog.New(slog.NewTextHandler(streams.Err, nil)) }
