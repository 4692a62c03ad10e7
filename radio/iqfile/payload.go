package iqfile

import (
	"errors"
	"io"
)

// extent is a stretch of the source that holds only samples. One of unknown size runs to the end.
type extent struct {
	offset, size int64
}

// nextExtent returns extent number i, given the one before it, or io.EOF if there is none. A WAV
// file can have millions, so they are found as they are needed.
type nextExtent func(i int, previous extent) (extent, error)

func listExtents(extents ...extent) nextExtent {
	return func(i int, _ extent) (extent, error) {
		if i >= len(extents) {
			return extent{}, io.EOF
		}
		return extents[i], nil
	}
}

// payload is the extents of a source end to end.
type payload struct {
	source *source
	next   nextExtent

	found   int // how many extents have been found; the last is current
	current extent
	base    int64 // where current starts in the payload
}

// earliest returns the first offset that can still be read.
func (p *payload) earliest() int64 {
	if p.source.seek != nil {
		return 0
	}
	into := max(0, p.source.position-p.current.offset)
	if p.current.size != unknown {
		into = min(into, p.current.size)
	}
	return p.base + into
}

// readAt fills dst, or returns why it could not: io.EOF at the payload's proper end.
func (p *payload) readAt(dst []byte, offset int64) (int, error) {
	filled := 0
	for filled < len(dst) {
		if err := p.find(offset); err != nil {
			return filled, err
		}
		part := dst[filled:]
		if p.current.size != unknown {
			part = part[:min(int64(len(part)), p.base+p.current.size-offset)]
		}
		n, err := 0, p.source.moveTo(p.current.offset+offset-p.base)
		if err == nil {
			n, err = io.ReadFull(p.source, part)
		}
		filled, offset = filled+n, offset+int64(n)
		if err != nil {
			return filled, p.explain(err)
		}
	}
	return filled, nil
}

// find makes current the extent that holds an offset.
func (p *payload) find(offset int64) error {
	if offset < p.base {
		p.found, p.current, p.base = 0, extent{}, 0
	}
	for p.current.size != unknown && offset >= p.base+p.current.size {
		next, err := p.next(p.found, p.current)
		if err != nil {
			return err
		}
		p.found, p.current, p.base = p.found+1, next, p.base+p.current.size
	}
	return nil
}

// explain tells the end of a stream from the end of a source that promised more.
func (p *payload) explain(err error) error {
	switch {
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case p.current.size == unknown:
		return io.EOF
	}
	return truncation("it ends at byte %d, and should have samples up to byte %d", p.source.position, p.current.offset+p.current.size)
}
