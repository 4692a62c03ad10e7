package sense

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/google/renameio/v2"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/sigmf"
)

// Outputs name the files to write beside the CSV. An empty name asks for none.
type Outputs struct {
	Annotations, RTLPower, Waterfall, Summary, Scenario string
	// Interval is the time that each row of RTLPower averages.
	Interval time.Duration
}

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
	o := &outputs{sinks: []sink{newTable(s, streams.Out), tally}}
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
		file, err := o.create(wanted.path, inputs, regexp.MustCompile(wanted.earlier))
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

// An outputFile replaces its path only once it is whole.
type outputFile struct {
	*bufio.Writer
	path             string
	replace, abandon func() error
}

func (f *outputFile) commit() error {
	if err := f.Flush(); err != nil {
		return err
	}
	return f.replace()
}

func (o *outputs) create(path string, inputs []string, earlier *regexp.Regexp) (*outputFile, error) {
	for _, input := range inputs {
		if samePath(path, input) {
			return nil, errors.New("that would overwrite the source: choose another name")
		}
	}
	for _, other := range o.files {
		if samePath(path, other.path) {
			return nil, errors.New("another output has that name")
		}
	}
	f := &outputFile{path: path}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		// A pipe or a device, such as /dev/stderr, cannot be replaced.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		f.Writer, f.replace, f.abandon = bufio.NewWriter(file), file.Close, file.Close
	} else {
		if head := opening(path); len(head) > 0 && !earlier.Match(head) {
			return nil, errors.New("is there already, and is not an earlier output of this kind: remove it, or choose another name")
		}
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
		file, err := renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)),
			renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
		if cause, ok := errors.AsType[*os.PathError](err); ok {
			return nil, fmt.Errorf("cannot write in %s: %w", filepath.Dir(path), cause.Err)
		} else if err != nil {
			return nil, err
		}
		f.Writer, f.replace, f.abandon = bufio.NewWriter(file), file.CloseAtomicallyReplace, file.Cleanup
	}
	o.files = append(o.files, f)
	return f, nil
}

// opening returns the first bytes of a file, or none if it cannot be read.
func opening(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 4<<10))
	return head
}

// samePath reports whether two names are one file, or would be once it is made.
func samePath(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return b != "" && errA == nil && errB == nil && absA == absB
}
