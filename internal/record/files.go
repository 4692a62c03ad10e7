package record

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/freename"
	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/internal/version"
	"github.com/cogmac/cogmac/radio"
)

// files are those of one record.
type files struct {
	lines   *os.File
	pending []byte // whole lines not yet written
	written int64
	samples *sigmf.Writer // nil without IQ
	limit   int64
}

const (
	// reserve keeps room under the cap for the footer, and for one more capture's metadata.
	reserve    = 512
	flushAbove = 64 << 10
)

var (
	errAtCap     = errors.New("it has reached record.max_size")
	unsafeInName = regexp.MustCompile(`[^\pL\pN_-]+`)
)

func create(file *config.Node, info radio.Info, seed uint64) (*files, error) {
	head, err := json.Marshal(headerOf(file, info, seed))
	if err != nil {
		return nil, err
	}
	if need := len(head) + 1 + reserve; int64(need) > int64(file.Record.MaxSize) {
		return nil, fmt.Errorf("a record begins with the node's file, for which it needs %d bytes: raise record.max_size from %v", need, file.Record.MaxSize)
	}
	if err := os.MkdirAll(file.Record.Directory, 0o755); err != nil {
		return nil, err
	}
	stem := fmt.Sprintf("%.40s-%s", unsafeInName.ReplaceAllString(file.Name, "_"), time.Now().UTC().Format("20060102T150405Z"))
	f, err := freename.Create(filepath.Join(file.Record.Directory, stem), func(stem string) (*files, error) {
		return open(stem, file.Record, info)
	})
	if err != nil {
		return nil, err
	}
	f.pending = append(head, '\n')
	if err := f.flush(); err != nil {
		return nil, errors.Join(err, f.close(err, 0))
	}
	return f, nil
}

func open(base string, section config.Record, info radio.Info) (*files, error) {
	lines, err := os.OpenFile(base+".jsonl", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, err
	}
	f := &files{lines: lines, limit: int64(section.MaxSize)}
	if section.IQ {
		global := sigmf.Global{Recorder: "cogmac " + version.String(), Hardware: info.Driver}
		if f.samples, err = sigmf.Create(base, info, global); err != nil {
			return nil, errors.Join(err, lines.Close(), os.Remove(lines.Name()))
		}
	}
	return f, nil
}

func (f *files) size() int64 {
	size := f.written + int64(len(f.pending))
	if f.samples != nil {
		size += f.samples.Size()
	}
	return size
}

func (f *files) roomFor(bytes int) error {
	if f.size()+int64(bytes)+reserve > f.limit {
		return errAtCap
	}
	return nil
}

func writeLine[Line any](f *files, line Line) error {
	text, err := json.Marshal(line)
	if err != nil {
		return err
	}
	if err := f.roomFor(len(text) + 1); err != nil {
		return err
	}
	if f.pending = append(append(f.pending, text...), '\n'); len(f.pending) > flushAbove {
		return f.flush()
	}
	return nil
}

// flush writes the pending lines. If the disk fills, the file still ends with a whole line.
func (f *files) flush() error {
	n, err := f.lines.WriteAt(f.pending, f.written)
	f.pending = f.pending[:0]
	if err != nil {
		return errors.Join(err, f.lines.Truncate(f.written))
	}
	f.written += int64(n)
	return nil
}

// writeSamples appends samples, and marks them as our burst in each of the given bands.
func (f *files) writeSamples(center radio.Hz, span radio.Span, samples radio.Samples, ours []radio.Band) error {
	if err := f.roomFor(len(samples.Bytes) + reserve*len(ours)); err != nil {
		return err
	}
	first := f.samples.Samples()
	err := f.samples.Write(center, span, samples)
	for _, b := range ours {
		if err == nil {
			err = f.samples.Annotate(sigmf.Annotation{
				Start: first, Count: int64(samples.Len()), Band: b, Label: sigmf.SentLabel, Generator: sigmf.SentGenerator,
			})
		}
	}
	return err
}

// close ends the record, which stopped for the given cause or, if that is nil, with the node.
func (f *files) close(cause error, lost uint64) error {
	end := footer{Type: "end", Reason: "stopped", Lost: lost}
	if errors.Is(cause, errAtCap) {
		end.Reason = "max_size"
	} else if cause != nil {
		end.Reason = "error"
	}
	f.limit += reserve
	err := errors.Join(writeLine(f, end), f.flush(), f.lines.Close())
	if f.samples != nil {
		err = errors.Join(err, f.samples.Close())
	}
	return err
}
