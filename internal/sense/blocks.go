package sense

import (
	"context"
	"time"

	"github.com/cogmac/cogmac/radio"
)

const (
	// blockBytes keeps a block in the cache between being read and being judged.
	blockBytes = 256 << 10
	// liveBlock bounds how long a window from a pipe waits for its block to fill.
	liveBlock = 50 * time.Millisecond
	// blocksInFlight lets reading and judging overlap.
	blocksInFlight = 3
)

// A block is consecutive samples from sample number start, and the error that cut them short.
type block struct {
	radio.Samples
	start int64
	err   error
}

// blockReader reads the samples from next up to end, in blocks.
type blockReader struct {
	rx     radio.Receiver
	center radio.Hz
	// unit divides the length of every block but the last.
	unit      int
	next, end int64
}

// blockSize returns the samples in a block, and how many blocks to keep in flight.
func (r *blockReader) blockSize(format radio.Format, live bool) (size, count int) {
	size = blockBytes / format.Size()
	if live {
		size = min(size, int(r.rx.Info().SampleRate.Samples(liveBlock)))
	}
	size = max(size/r.unit, 1) * r.unit
	return size, min(max(lookAheadBytes/(size*format.Size()), 1), blocksInFlight)
}

// read fills as much of dst as remains.
func (r *blockReader) read(ctx context.Context, dst radio.Samples) block {
	dst = dst.Slice(0, int(min(int64(dst.Len()), r.end-r.next)))
	capture, err := r.rx.Receive(ctx, r.center, r.rx.Info().SampleRate.Duration(r.next), dst)
	b := block{dst.Slice(0, capture.Samples), r.next, err}
	r.next += int64(capture.Samples)
	return b
}

// stream passes each remaining block to use, and reads ahead into the rest of pool meanwhile. It
// stops at the first error from use, which must return the block's own.
func (r *blockReader) stream(ctx context.Context, pool radio.Samples, size int, use func(block) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Both have room for every buffer, so no send blocks. The reader closes filled when it ends.
	empty, filled := make(chan radio.Samples, pool.Len()/size), make(chan block, pool.Len()/size)
	for at := 0; at < pool.Len(); at += size {
		empty <- pool.Slice(at, at+size)
	}
	go func() {
		defer close(filled)
		for buffer := range empty {
			if r.next >= r.end {
				return
			}
			b := r.read(ctx, buffer)
			if filled <- b; b.err != nil {
				return
			}
		}
	}()

	var err error
	for b := range filled {
		if err != nil {
			continue
		}
		if err = use(b); err != nil {
			stop()
			close(empty)
		} else {
			empty <- b.Samples
		}
	}
	return err
}
