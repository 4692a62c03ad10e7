package iqfile

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

const (
	// unknown is the size of what is read until it ends.
	unknown       = -1
	gzipExtension = ".gz"
	// readAhead serves small reads. Larger ones go past the buffer, with no copy.
	readAhead = 16 << 10
	// streamRead is the most that is asked of a stream at once, and skipStep the most that is
	// skipped between two looks at the context.
	streamRead, skipStep = 256 << 10, 1 << 20
)

// source is the bytes of a file or a stream, with a position.
type source struct {
	// ctx is that of the call being served. It cuts short a read from a stream, and a long skip.
	ctx      context.Context
	buffer   *bufio.Reader
	position int64
	size     int64
	// seek moves to the offset or before it, and returns where that is. It is nil for a stream.
	seek  func(offset int64) (int64, error)
	close func() error
}

func newSource(ctx context.Context, r io.Reader) *source {
	s := &source{ctx: ctx, size: unknown, close: func() error { return nil }}
	if size, ok := regularSize(r); ok {
		s.size = size
		s.seek = func(offset int64) (int64, error) {
			s.buffer.Reset(r)
			return r.(io.Seeker).Seek(offset, io.SeekStart)
		}
	} else {
		r = &interruptible{source: s, r: r}
	}
	s.buffer = bufio.NewReaderSize(r, readAhead)
	return s
}

// regularSize returns the size of r if it is a whole file or the like, and so can seek.
func regularSize(r io.Reader) (int64, bool) {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
			return 0, false
		}
	}
	seeker, ok := r.(io.Seeker)
	if !ok {
		return 0, false
	}
	if at, err := seeker.Seek(0, io.SeekCurrent); err != nil || at != 0 {
		return 0, false
	}
	size, endErr := seeker.Seek(0, io.SeekEnd)
	_, startErr := seeker.Seek(0, io.SeekStart)
	return size, endErr == nil && startErr == nil
}

func openSource(ctx context.Context, path string) (*source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := newSource(ctx, f)
	s.close = f.Close
	if strings.HasSuffix(strings.ToLower(path), gzipExtension) && s.seek != nil {
		unpacked := new(gzip.Reader)
		s.size = unknown
		s.seek = func(offset int64) (int64, error) {
			if offset > s.position {
				return s.position, nil
			}
			s.buffer.Reset(gzipReader{unpacked})
			return 0, unpacked.Reset(io.NewSectionReader(f, 0, mostBytes))
		}
		if _, err := s.seek(0); err != nil {
			return nil, errors.Join(fmt.Errorf("is named .gz but cannot be unpacked: %w", err), f.Close())
		}
	}
	return s, nil
}

// gzipReader names an early end, which io.ReadFull would otherwise take for its own.
type gzipReader struct{ r *gzip.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = truncation("the gzip stream ends early")
	}
	return n, err
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.buffer.Read(p)
	s.position += int64(n)
	return n, err
}

// peek returns the next n bytes, or fewer at the end, and does not move.
func (s *source) peek(n int) ([]byte, error) {
	head, err := s.buffer.Peek(n)
	if err == io.EOF {
		err = nil
	}
	return head, err
}

var errCannotRewind = errors.New("a stream cannot be read twice: save it to a file")

// moveTo stops short, and returns io.EOF, if the source ends first.
func (s *source) moveTo(offset int64) (err error) {
	reachable := offset
	if s.size != unknown {
		reachable = min(offset, s.size)
	}
	if ahead := reachable - s.position; s.seek != nil && (ahead < 0 || ahead > readAhead) {
		if s.position, err = s.seek(reachable); err != nil {
			return err
		}
	}
	if offset < s.position {
		return errCannotRewind
	}
	for s.position < offset && err == nil {
		var n int
		n, err = s.buffer.Discard(int(min(offset-s.position, skipStep)))
		s.position += int64(n)
		if err == nil {
			err = s.ctx.Err()
		}
	}
	return err
}

// interruptible reads in another goroutine, so that a stream that has gone quiet cannot keep a
// call past the end of its context.
type interruptible struct {
	source *source
	r      io.Reader
	// pending is not nil while a read is under way, and that read then owns storage.
	pending chan readResult
	storage []byte
	readResult
}

type readResult struct {
	unread []byte
	err    error
}

func (i *interruptible) Read(p []byte) (int, error) {
	if len(i.unread) == 0 && i.err == nil {
		if i.pending == nil {
			i.start()
		}
		select {
		case i.readResult = <-i.pending:
			i.pending = nil
		case <-i.source.ctx.Done():
			return 0, i.source.ctx.Err()
		}
	}
	n := copy(p, i.unread)
	if i.unread = i.unread[n:]; len(i.unread) > 0 {
		return n, nil
	}
	return n, i.err
}

func (i *interruptible) start() {
	if i.storage == nil {
		i.storage = make([]byte, streamRead)
	}
	done := make(chan readResult, 1)
	i.pending = done
	go func() {
		n, err := i.r.Read(i.storage)
		done <- readResult{i.storage[:n], err}
	}()
}
