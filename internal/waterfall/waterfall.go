// Package waterfall keeps a picture of a node's last moments: a lane for each channel, and a column
// for each step of time. A cell holds the spectrum of the first samples that were heard in it, how
// much of its time was heard, and marks for what the pair did there.
//
// The node's goroutine only copies into a bounded queue (feed.go). [Waterfall.Run] paints from that
// queue (paint.go), and readers share a lock with the painter alone.
package waterfall

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Config describes a waterfall.
type Config struct {
	Channels []radio.Band
	// Radio is the one that is tapped. Its clock reads Ahead more than Now.
	Radio radio.Info
	Ahead time.Duration
	// Now is the node's clock.
	Now func() time.Duration
	// Monitor marks what the node would have sent as if it had.
	Monitor bool
}

// Mark is a set of things that happened in a cell.
type Mark byte

// The marks.
const (
	Sent Mark = 1 << iota // we sent
	Peer                  // a frame of the peer was heard
	Busy                  // the channel was judged busy
)

// A level of n stands for a density of levelZero + n*levelStep dBFS per hertz, and 0 for no spectrum.
const (
	levelZero radio.DB = -220
	levelStep radio.DB = 0.75
)

const (
	columnsKept = 512
	// A lane has mostRows rows, or fewer if all the lanes together would have more than rowBudget.
	mostRows, rowBudget = 16, 512
	// A spectrum is made from an excerpt of framesPerExcerpt frames, if there are so many.
	framesPerExcerpt, mostBins, longestExcerpt = 32, 4096, 16384
	excerptsQueued, eventsQueued               = 32, 4096
)

// Waterfall is a node.Tap and a node.Observer.
type Waterfall struct {
	config Config
	rows   int
	// Column n starts at origin + n*step.
	origin, step time.Duration

	feed
	events chan event
	spare  chan radio.Samples // buffers for excerpts
	lost   atomic.Uint64

	spectrum *dsp.Spectrum
	power    []float32

	mu       sync.Mutex
	revision uint64
	ring     [columnsKept]column
}

// column is one step of time. It has no cells until it is first painted.
type column struct {
	index    int64
	revision uint64
	levels   []byte
	heard    []float32
	marks    []Mark
}

// New returns an empty waterfall. Call Divide before the node runs.
func New(c Config) *Waterfall {
	w := &Waterfall{
		config: c, rows: min(max(rowBudget/len(c.Channels), 1), mostRows),
		events: make(chan event, eventsQueued), spare: make(chan radio.Samples, excerptsQueued),
	}
	narrowest := c.Radio.SampleRate
	for _, band := range c.Channels {
		narrowest = min(narrowest, band.Width)
	}
	wanted := uint(float64(w.rows) * float64(c.Radio.SampleRate/narrowest))
	bins := min(max(1<<bits.Len(wanted-1), dsp.MinSpectrumSize), mostBins)
	w.spectrum, w.power = dsp.NewOverlappedSpectrum(bins), make([]float32, bins)
	for range excerptsQueued {
		w.spare <- radio.MakeSamples(c.Radio.Format, min(framesPerExcerpt*bins, longestExcerpt)).Slice(0, 0)
	}
	return w
}

// Divide lays the columns out so that they keep to slots of the given length, of which one starts
// at the given time. The length is zero if the protocol has no slots.
func (w *Waterfall) Divide(slot, start time.Duration) {
	const shortest, unslotted, longest = 20 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond
	switch {
	case slot == 0:
		w.step = unslotted
	case slot < shortest:
		w.step = (shortest + slot - 1).Truncate(slot)
	default:
		w.step = slot / ((slot + longest - 1) / longest)
	}
	w.origin = start%w.step - w.step
}

// columnsOf returns the first and last column that a span touches, but no more than are kept.
func (w *Waterfall) columnsOf(span radio.Span) (first, last int64) {
	last = int64((span.End - 1 - w.origin) / w.step)
	return max(int64((span.Start-w.origin)/w.step), last-columnsKept+1, 0), last
}

// within returns the part of a span that lies in a column.
func (w *Waterfall) within(span radio.Span, index int64) radio.Span {
	start := w.origin + time.Duration(index)*w.step
	return radio.Span{Start: max(span.Start, start), End: min(span.End, start+w.step)}
}

// Update is the columns that have changed since some revision, and the means to read them.
type Update struct {
	Revision uint64 `json:"revision"`
	// Now is the index of the present column. Kept columns up to it make the picture, and nothing
	// was heard or done in one that is never sent.
	Now  int64   `json:"now"`
	Kept int     `json:"kept"`
	Step float64 `json:"step_s"`
	// Rows is how many levels a lane has. A level of n, unless 0, is LevelZero + n*LevelStep dBFS/Hz.
	Rows      int      `json:"rows"`
	LevelZero radio.DB `json:"level_zero_db"`
	LevelStep radio.DB `json:"level_step_db"`
	// Lost counts what is missing from the picture because the painter fell behind.
	Lost    uint64   `json:"lost"`
	Columns []Column `json:"columns"`
}

// Column is one step of time, with the channels in the node's order.
type Column struct {
	Index int64 `json:"index"`
	// Levels has Rows for each channel, in order of frequency.
	Levels []byte `json:"levels"`
	// Heard is the share of the step for which each channel was heard, in 255ths, rounded up.
	Heard []byte `json:"heard"`
	Marks []Mark `json:"marks"`
}

// Since returns what has changed after an earlier Update's Revision, or everything for 0. Any
// goroutine may call it.
func (w *Waterfall) Since(revision uint64) Update {
	u := Update{
		Now: int64((w.config.Now() - w.origin) / w.step), Kept: columnsKept, Step: w.step.Seconds(),
		Rows: w.rows, LevelZero: levelZero, LevelStep: levelStep, Lost: w.lost.Load(), Columns: []Column{},
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	u.Revision = w.revision
	for i := range w.ring {
		if c := &w.ring[i]; c.revision > revision && c.index > u.Now-columnsKept {
			heard := make([]byte, len(c.heard))
			for channel, share := range c.heard {
				heard[channel] = byte(min(share*255+0.999, 255))
			}
			u.Columns = append(u.Columns, Column{Index: c.index, Levels: slices.Clone(c.levels), Heard: heard, Marks: slices.Clone(c.marks)})
		}
	}
	return u
}
