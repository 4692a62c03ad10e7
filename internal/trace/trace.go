// Package trace reads measured signal levels, for the simulator to replay as primaries: a file
// with one level a line, or the CSV of rtl_power or hackrf_sweep. Either may be gzipped.
package trace

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Limits of size.
const (
	maxLevels      = 1 << 24 // over all the bands of one file
	maxLine        = 4 * units.MiB
	maxText        = 4 * units.GiB
	maxHeaderLines = 20
	maxSkipped     = 1 << 20 // blank lines and comments in a row
)

// Trace is the level in one band at regular times.
type Trace struct {
	// Levels are in the file's own decibels. One that the file marks as missing is NaN.
	Levels []float32
	// Step is the time between levels, or zero if the file does not tell.
	Step time.Duration
}

// Busy returns whether each level is above the threshold. A missing level counts as busy.
func (t Trace) Busy(above radio.DB) []bool {
	busy := make([]bool, len(t.Levels))
	for i, level := range t.Levels {
		busy[i] = !(level <= float32(above))
	}
	return busy
}

// Load returns a trace for each band. From sweeps it takes the mean power of the band's bins. A
// file of plain levels gives every band the same trace. Errors name the file and the line.
func Load(path string, bands []radio.Band) ([]Trace, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	traces, err := read(f, bands)
	if at, ok := errors.AsType[lineError](err); ok {
		return nil, fmt.Errorf("%s:%d: %w", path, at.line, at.error)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return traces, nil
}

type lineError struct {
	error
	line int
}

// layout gathers the lines of one kind of file.
type layout interface {
	add(line string) error
	traces() ([]Trace, error)
}

func read(r io.Reader, bands []radio.Band) ([]Trace, error) {
	var data layout
	headers := 0
	err := eachLine(r, func(line string) error {
		if data == nil {
			if isHeading(line) && headers < maxHeaderLines {
				headers++
				return nil
			}
			data = &levels{bands: len(bands)}
			if separator, ok := sweepSeparator(line); ok {
				data = newSweeps(separator, bands)
			}
		}
		return data.add(line)
	})
	if err != nil {
		return nil, err
	}
	if data == nil {
		return nil, errors.New("holds no levels: a trace has one level a line, or rows from rtl_power or hackrf_sweep")
	}
	return data.traces()
}

// eachLine visits the lines that are neither empty nor comments.
func eachLine(r io.Reader, visit func(line string) error) error {
	r, err := unpack(r)
	if err != nil {
		return err
	}
	text := &io.LimitedReader{R: textfile.NewReader(r), N: int64(maxText)}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, int(maxLine))
	number, skipped := 0, 0
	for lines.Scan() && lines.Err() == nil {
		number++
		line := strings.TrimRightFunc(strings.TrimSpace(lines.Text()), isPadding)
		if strings.Trim(line, `",;`) == "" || line[0] == '#' {
			if skipped++; skipped > maxSkipped {
				return lineError{fmt.Errorf("more than %d lines in a row hold no level", maxSkipped), number}
			}
			continue
		}
		skipped = 0
		if err := visit(line); err != nil {
			return lineError{err, number}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return lineError{fmt.Errorf("the line is longer than the limit of %v", maxLine), number + 1}
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("truncated: the gzip stream ends early")
	case err == nil && text.N == 0:
		return fmt.Errorf("larger than the limit of %v: keep a part of it", maxText)
	default:
		return err
	}
}

func isPadding(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// unpack undoes gzip, which it tells by the content and not by the name.
func unpack(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	if magic, _ := buffered.Peek(2); string(magic) != "\x1f\x8b" {
		return buffered, nil
	}
	unpacked, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("truncated or damaged gzip header: %w", err)
	}
	return unpacked, nil
}

// isHeading reports whether a line above the data is a title or the names of columns.
func isHeading(line string) bool {
	first, _ := utf8.DecodeRuneInString(unquote(line))
	_, notLevel := parseLevel(line)
	_, isSweep := sweepSeparator(line)
	return unicode.IsLetter(first) && notLevel != nil && !isSweep
}

func unquote(field string) string {
	return strings.TrimFunc(field, func(r rune) bool { return r == '"' || r == '\'' || unicode.IsSpace(r) })
}

// parseLevel reads decibels. What C's printf makes of a value that is not finite becomes NaN, but
// for -inf, which is no power at all.
func parseLevel(field string) (float64, error) {
	field = unquote(field)
	level, err := strconv.ParseFloat(field, 64)
	if err != nil {
		if lower := strings.TrimLeft(strings.ToLower(field), "-"); lower == "nan" || lower == "nan(ind)" || strings.HasPrefix(lower, "1.#") {
			return math.NaN(), nil
		}
		typed, err := units.ParseLevel(field)
		if err != nil {
			return 0, fmt.Errorf("%.40q: %w", field, err)
		}
		level = float64(typed)
	}
	return level, nil
}

var errTooManyLevels = fmt.Errorf("more than the limit of %d levels: keep a part of the file", maxLevels)

// levels is a file with one level a line.
type levels struct {
	bands  int
	values []float32
}

func (l *levels) add(line string) error {
	if len(l.values) == maxLevels {
		return errTooManyLevels
	}
	level, err := parseLevel(line)
	if err != nil {
		return fmt.Errorf("%w (a trace has one level a line)", err)
	}
	l.values = append(l.values, float32(level))
	return nil
}

func (l *levels) traces() ([]Trace, error) {
	traces := make([]Trace, l.bands)
	for i := range traces {
		traces[i].Levels = l.values
	}
	return traces, nil
}
