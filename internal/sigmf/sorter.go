package sigmf

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
)

const (
	runLength     = 1 << 14
	itemSeparator = ",\n    "
)

// sorter holds JSON objects to be written in order of their first sample. Each time it has
// runLength of them it moves them, sorted, to a scratch file, and in the end it merges those runs.
type sorter struct {
	pending []item
	scratch *os.File
	runEnds []int64
	size    int64
}

type item struct {
	start int64
	json  []byte
}

func (s *sorter) add(start int64, object any) error {
	encoded, err := json.Marshal(object)
	if err != nil {
		return err
	}
	s.pending = append(s.pending, item{start, encoded})
	s.size += int64(len(itemSeparator) + len(encoded))
	if len(s.pending) < runLength {
		return nil
	}
	return s.spill()
}

// pendingRun returns the pending items in order, each as a line with its start in front.
func (s *sorter) pendingRun() []byte {
	slices.SortStableFunc(s.pending, func(a, b item) int { return cmp.Compare(a.start, b.start) })
	var run []byte
	for _, it := range s.pending {
		run = fmt.Appendf(run, "%d %s\n", it.start, it.json)
	}
	return run
}

func (s *sorter) spill() (err error) {
	if s.scratch == nil {
		if s.scratch, err = os.CreateTemp("", "cogmac-sigmf-"); err != nil {
			return err
		}
		// Without a name, the file goes with the process however that ends.
		if err := os.Remove(s.scratch.Name()); err != nil {
			return err
		}
		s.runEnds = []int64{0}
	}
	end := s.runEnds[len(s.runEnds)-1]
	n, err := s.scratch.WriteAt(s.pendingRun(), end)
	if err == nil {
		s.runEnds, s.pending = append(s.runEnds, end+int64(n)), s.pending[:0]
	}
	return err
}

// run reads a sorted run, with its next item at hand. That has no JSON once the run has ended.
type run struct {
	item
	lines *bufio.Reader
}

func (r *run) advance() error {
	line, err := r.lines.ReadBytes('\n')
	if errors.Is(err, io.EOF) {
		r.json = nil
		return nil
	}
	if err != nil {
		return err
	}
	start, encoded, _ := bytes.Cut(line[:len(line)-1], []byte(" "))
	r.json = encoded
	r.start, err = strconv.ParseInt(string(start), 10, 64)
	return err
}

// writeTo writes the objects as the inside of a JSON array.
func (s *sorter) writeTo(out io.Writer) error {
	var runs []*run
	for i := 1; i < len(s.runEnds); i++ {
		runs = append(runs, &run{lines: bufio.NewReader(io.NewSectionReader(s.scratch, s.runEnds[i-1], s.runEnds[i]-s.runEnds[i-1]))})
	}
	runs = append(runs, &run{lines: bufio.NewReader(bytes.NewReader(s.pendingRun()))})
	for _, r := range runs {
		if err := r.advance(); err != nil {
			return err
		}
	}
	for separator := itemSeparator[1:]; ; separator = itemSeparator {
		if runs = slices.DeleteFunc(runs, func(r *run) bool { return r.json == nil }); len(runs) == 0 {
			return nil
		}
		earliest := slices.MinFunc(runs, func(a, b *run) int { return cmp.Compare(a.start, b.start) })
		fmt.Fprintf(out, "%s%s", separator, earliest.json)
		if err := earliest.advance(); err != nil {
			return err
		}
	}
}

func (s *sorter) close() (err error) {
	if s.scratch != nil {
		err = s.scratch.Close()
	}
	*s = sorter{}
	return err
}
