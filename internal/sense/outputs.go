package sense

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/sigmf"
)

// Outputs name the files to write beside the CSV. An empty name asks for none.
type Outputs struct {
	Annotations, RTLPower, Waterfall, Summary, Scenario string
	// Interval is the time that each row of RTLPower averages.
	Interval time.Duration
}

func (o Outputs) wanted() bool { return o != Outputs{Interval: o.Interval} }

// A sink takes the windows in order, and then completes its output.
type sink interface {
	add(*window) error
	finish() error
}

// outputs passes windows to every sink.
type outputs struct {
	sinks   []sink
	files   []*outputFile
	closers []io.Closer
	used    bool
}

func newOutputs(s *survey, options Options, streams Streams) (_ *outputs, err error) {
	names, tally := options.Outputs, newTally(s, streams)
	o := &outputs{sinks: []sink{newTable(s, streams.Out, names.wanted()), tally}}
	defer func() {
		if err != nil {
			o.discard()
		}
	}()
	inputs := []string{options.Source, s.contents.DataFile}
	if base, ok := strings.CutSuffix(s.contents.DataFile, sigmf.DataExtension); ok {
		inputs = append(inputs, base+sigmf.MetaExtension)
	}
	for _, wanted := range []struct {
		flag, path string
		// earlier matches the opening of a file that this output may replace.
		earlier string
		open    func(io.Writer) (sink, error)
	}{
		{"annotations", names.Annotations, `as judged by cogmac sense`, func(w io.Writer) (sink, error) {
			a := newAnnotations(s, names.Annotations, w)
			o.closers = append(o.closers, a.metadata)
			return a, nil
		}},
		{"rtl-power", names.RTLPower, `^\d{4}-\d\d-\d\d, `, func(w io.Writer) (sink, error) { return newSweeps(s, names.Interval, w) }},
		{"waterfall", names.Waterfall, `^.PNG`, func(w io.Writer) (sink, error) { return newWaterfall(s, names.Waterfall, w) }},
		{"summary", names.Summary, `^\{\s*"version": ?\d+,\s*"source"`, func(w io.Writer) (sink, error) { return summaryFile{tally, w}, nil }},
		{"scenario", names.Scenario, `^# The traffic that cogmac sense found`, func(w io.Writer) (sink, error) { return newScenario(tally, w) }},
	} {
		if wanted.path == "" {
			continue
		}
		var next sink
		file, err := o.create(wanted.path, inputs, streams, regexp.MustCompile(wanted.earlier))
		if err == nil {
			next, err = wanted.open(file)
		}
		if err != nil {
			return nil, badinput.Mark(fmt.Errorf("--%s %s: %w", wanted.flag, wanted.path, err))
		}
		o.sinks = append(o.sinks, next)
	}
	return o, nil
}

func (o *outputs) add(w *window) error {
	o.used = true
	for _, s := range o.sinks {
		if err := s.add(w); err != nil {
			return err
		}
	}
	return nil
}

// finish completes the outputs. If there was nothing to put in them, older files stay as they were.
func (o *outputs) finish() error {
	if !o.used {
		return nil
	}
	for _, s := range o.sinks {
		if err := s.finish(); err != nil {
			return err
		}
	}
	for _, f := range o.files {
		if err := f.commit(); err != nil {
			return fmt.Errorf("%s: %w", f.path, err)
		}
	}
	return nil
}

// discard removes whatever finish has not put in place.
func (o *outputs) discard() {
	for _, f := range o.files {
		_ = f.abandon() // the result is decided, and a stray temporary file does not change it
	}
	for _, c := range o.closers {
		_ = c.Close()
	}
}

// create opens an output whose path is that of no input and no other output.
func (o *outputs) create(path string, inputs []string, streams Streams, earlier *regexp.Regexp) (*outputFile, error) {
	switch {
	case path == "-" || writesTo(streams.Out, path):
		return nil, errors.New("standard output takes the CSV: name another file")
	case writesTo(streams.Err, path):
		return nil, errors.New("standard error goes there: name another file")
	case slices.ContainsFunc(inputs, func(input string) bool { return samePath(path, input) }):
		return nil, errors.New("that would overwrite the source: choose another name")
	case slices.ContainsFunc(o.files, func(other *outputFile) bool { return samePath(path, other.path) }):
		return nil, errors.New("another output has that name")
	}
	file, err := createOutput(path, earlier)
	if err == nil {
		o.files = append(o.files, file)
	}
	return file, err
}
