package phy

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/cogmac/cogmac/radio"
)

// The channels take the signal in pieces that stay in the cache, and that are short enough for the
// conditioner to remember how loud the band was at a frame's start.
const (
	maxPieceSamples = 8192
	maxPieceChips   = 256
)

// Demodulator finds and decodes the frames in a stream of samples. Once it has seen its longest
// frame it does not allocate. It is not safe for concurrent use.
type Demodulator struct {
	conditioner    *conditioner
	splitters      []*splitter
	channels       []*channel
	delay          int
	partial        []complex64 // input short of one of the conditioner's blocks
	piece, scratch []complex64
	results        results
}

// NewDemodulator returns a Demodulator that listens on the given bands, which are relative to the
// centre frequency of a radio with the given sample rate.
func NewDemodulator(sampleRate radio.Hz, bands []radio.Band) (*Demodulator, error) {
	if len(bands) == 0 {
		return nil, errors.New("phy: no channel to listen on")
	}
	d, work := new(Demodulator), newWorkspace()
	narrowest, widest := bands[0].Width, bands[0].Width
	for i, band := range bands {
		if err := checkBand(sampleRate, band); err != nil {
			return nil, err
		}
		narrowest, widest = min(narrowest, band.Width), max(widest, band.Width)
		d.channels = append(d.channels, newChannel(i, sampleRate, band, work))
	}
	slices.SortFunc(d.channels, func(a, b *channel) int { return byFrequency(a.band, b.band) })
	d.splitters = newSplitters(sampleRate, 0, slices.SortedFunc(slices.Values(bands), byFrequency), d.channels)
	d.conditioner = newConditioner(sampleRate, narrowest, widest)
	block := d.conditioner.blockSize()
	piece := min(maxPieceSamples, int(maxPieceChips*sampleRate/narrowest)) / block * block
	for _, s := range d.splitters {
		d.delay = max(d.delay, block+int(math.Ceil(s.delay()*float64(sampleRate))))
	}
	d.partial = make([]complex64, 0, block)
	d.piece, d.scratch = make([]complex64, 0, piece), make([]complex64, piece)
	d.Reset()
	return d, nil
}

// Reset starts a new stream, as after a retune or a gap, and drops any frame in progress.
func (d *Demodulator) Reset() {
	d.conditioner.reset()
	d.partial = d.partial[:0]
	for _, s := range d.splitters {
		s.reset()
	}
	for _, c := range d.channels {
		c.reset()
	}
}

// Delay returns how many samples past its End a frame may need before Push returns it. Zeros will
// do where the stream has stopped.
func (d *Demodulator) Delay() int { return d.delay }

// Push takes the next samples, however many, and returns the frames that they complete, in order of
// their ends. The result and its payloads are valid until the next Push.
func (d *Demodulator) Push(samples []complex64) []Reception {
	d.results = results{d.results.receptions[:0], d.results.payloads[:0]}
	size := d.conditioner.blockSize()
	if len(d.partial) > 0 {
		n := min(size-len(d.partial), len(samples))
		d.partial, samples = append(d.partial, samples[:n]...), samples[n:]
		if len(d.partial) < size {
			return nil
		}
		d.take(d.partial)
	}
	for ; len(samples) >= size; samples = samples[size:] {
		d.take(samples[:size])
	}
	d.partial = append(d.partial[:0], samples...)
	d.flush()
	slices.SortStableFunc(d.results.receptions, func(a, b Reception) int { return cmp.Compare(a.End, b.End) })
	return d.results.receptions
}

func (d *Demodulator) take(block []complex64) {
	d.piece = extend(d.piece, len(block))
	d.conditioner.condition(d.piece[len(d.piece)-len(block):], block)
	if len(d.piece) == cap(d.piece) {
		d.flush()
	}
}

func (d *Demodulator) flush() {
	if len(d.piece) == 0 {
		return
	}
	for _, s := range d.splitters {
		s.push(d.piece, d.scratch)
	}
	for _, c := range d.channels {
		c.advance(&d.results, d.conditioner.loudest())
	}
	d.piece = d.piece[:0]
}
