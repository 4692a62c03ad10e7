//go:build !purego

package dsp

import (
	"unsafe"

	"github.com/cogmac/cogmac/radio"
)

// batchPoints is how many points go through each pass together: enough to hide the cost of a call,
// and few enough to stay in the first-level cache.
const batchPoints = 1024

type firstPass func(work, spill, window *float32, src *byte, tiles *uint32, columns, hop, frames int)

// passes holds the FFT kernels of one vector width.
type passes struct {
	lanes          int
	powerStages    int // how many stages lastPower does
	first          [radio.CF32 + 1]firstPass
	radix2, radix4 func(work, twiddles *float32, span, points int)
	lastPower      func(dst, work, twiddles *float32, span, points int)
	lastComplex    func(dst *complex64, work, twiddles *float32, span, points int)
}

var widestFirst = []passes{
	{16, 2, [...]firstPass{radio.CU8: firstPassCU8x16, radio.CS8: firstPassCS8x16, radio.CS16: firstPassCS16x16, radio.CF32: firstPassCF32x16},
		radix2x16, radix4x16, lastPowerx16, lastComplexx16},
	{8, 1, [...]firstPass{radio.CU8: firstPassCU8x8, radio.CS8: firstPassCS8x8, radio.CS16: firstPassCS16x8, radio.CF32: firstPassCF32x8},
		radix2x8, radix4x8, lastPowerx8, lastComplexx8},
	{4, 1, [...]firstPass{radio.CU8: firstPassCU8x4, radio.CS8: firstPassCS8x4, radio.CS16: firstPassCS16x4, radio.CF32: firstPassCF32x4},
		radix2x4, radix4x4, lastPowerx4, lastComplexx4},
}

// avxTransform runs one transform in each of L lanes. A frame is L rows of n/L columns. The first
// pass reads the radio's own format, windows it, takes the DFT of each column, and stores each as
// a vector of real parts and a vector of imaginary parts. From then on lane k works alone on the
// bins k, k+L, k+2L and so on, so later passes need no shuffles and the last one has the bins in
// order. Taking the lanes from one frame rather than from L frames keeps them full however short
// the capture is, and the work in cache however long the frame is.
type avxTransform struct {
	passes
	n                      int
	floatWindow, intWindow []float32 // in the order that the first pass reads them
	tiles                  []uint32  // where in work the first column of each L by L tile goes
	stages                 []stage
	twiddles               []float32 // for each stage in turn
	work, spill            []float32
}

func newTransform(window []float32) transform {
	for _, p := range widestFirst {
		if p.lanes <= lanes() && p.lanes*p.lanes <= len(window) {
			return newAVXTransform(p, window)
		}
	}
	return newGoTransform(window)
}

func newAVXTransform(p passes, window []float32) *avxTransform {
	n, tile := len(window), p.lanes*p.lanes
	t := &avxTransform{
		passes:      p,
		n:           n,
		floatWindow: aligned(n),
		intWindow:   aligned(n),
		tiles:       bitReversal(n / tile),
		stages:      stages(p.lanes, n),
		work:        aligned(2 * max(n, batchPoints)),
		twiddles:    aligned(2 * n)[:0],
		spill:       aligned(tile),
	}
	for i := range n {
		row, column := i%tile/p.lanes, i/tile*p.lanes+i%p.lanes
		t.floatWindow[i] = window[row*(n/p.lanes)+column]
		t.intWindow[i] = t.floatWindow[i] / (1 << 31)
	}
	for i := range t.tiles {
		t.tiles[i] *= uint32(2 * p.lanes)
	}
	for _, s := range t.stages {
		t.twiddles = appendTwiddles(t.twiddles, s, p.lanes)
	}
	return t
}

// appendTwiddles gives each butterfly four vectors: the factors of its two radix-2 steps.
func appendTwiddles(dst []float32, s stage, lanes int) []float32 {
	table := dst[len(dst):][:4*s.span]
	for j := range s.span {
		first, second := s.twiddle(2*j), s.twiddle(j)
		for i, part := range [...]float32{real(first), imag(first), real(second), imag(second)} {
			table[(j/lanes*4+i)*lanes+j%lanes] = part
		}
	}
	return dst[:len(dst)+len(table)]
}

func (t *avxTransform) forward(dst, src []complex64) {
	twiddles, span := t.earlyStages(radio.Samples{Format: radio.CF32, Bytes: bytesOf(src)}, 0, 1, 1)
	t.lastComplex(&dst[0], &t.work[0], twiddles, span, t.n)
}

func (t *avxTransform) addPower(power []float32, in radio.Samples, hop, frames int) {
	batch, hopBytes := max(1, batchPoints/t.n), hop*in.Format.Size()
	for f := 0; f < frames; f += batch {
		count := min(batch, frames-f)
		twiddles, span := t.earlyStages(radio.Samples{Format: in.Format, Bytes: in.Bytes[f*hopBytes:]}, hopBytes, count, t.powerStages)
		t.lastPower(&power[0], &t.work[0], twiddles, span, count*t.n)
	}
}

// earlyStages leaves so many stages undone, and returns the twiddles and span of the first of those.
func (t *avxTransform) earlyStages(in radio.Samples, hopBytes, frames, undone int) (*float32, int) {
	window := t.intWindow
	if in.Format == radio.CF32 {
		window = t.floatWindow
	}
	t.first[in.Format](&t.work[0], &t.spill[0], &window[0], &in.Bytes[0], &t.tiles[0], len(t.tiles)*t.lanes, hopBytes, frames)
	early, twiddles := len(t.stages)-undone, t.twiddles
	for _, s := range t.stages[:early] {
		pass := t.radix4
		if s.radix == 2 {
			pass = t.radix2
		}
		pass(&t.work[0], &twiddles[0], s.span, frames*t.n)
		twiddles = twiddles[4*s.span:]
	}
	return &twiddles[0], t.stages[early].span
}

const cacheLine = 64

// aligned returns n floats that start on a cache line, so that no vector straddles two.
func aligned(n int) []float32 {
	s := make([]float32, n+cacheLine/4)
	skip := -uintptr(unsafe.Pointer(&s[0])) % cacheLine / 4
	return s[skip:][:n:n]
}
