package phy

import (
	"math"

	"github.com/tphakala/simd/c64"
	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Times are in chips of the narrowest channel, except blockChips, which is in those of the widest.
const (
	blockChips  = 16
	windowChips = 512  // after which a jump in the offset is noticed
	memoryChips = 8192 // makes the notch at DC far narrower than a carrier
)

// A block is a whole number of the widest vectors, long enough to be worth the calls, and short
// enough to add little delay. These are in samples.
const (
	blockUnit                   = 16
	shortestBlock, longestBlock = 64, 1024
)

const (
	// maxSample is the largest I or Q that is believed. It keeps powers within float32.
	maxSample = 1e6
	// jumpScore is how many variances from the estimate a window's mean must be to count as a jump.
	jumpScore = 16
)

// conditioner readies a radio's samples for every channel: it drops values that are not numbers,
// takes out the DC spike, and notes how loud the whole band is.
//
// The spike is a weighted mean of all blocks so far. That settles at once, as a fixed filter this
// narrow would not, and quiet blocks count for most, so a frame hardly disturbs it.
type conditioner struct {
	ones         []complex64 // as many as a block has samples
	offsets      []complex64
	windowBlocks int
	retention    float64 // of the mean's weight, from one block to the next

	offset    weightedMean
	window    weightedMean
	blocks    int        // in the window
	peakPower [2]float32 // of a block, in this window and the last
}

type weightedMean struct {
	value  complex128
	weight float64
}

func (m *weightedMean) add(value complex128, weight float64) {
	m.weight += weight
	m.value += (value - m.value) * complex(weight/m.weight, 0)
}

func newConditioner(sampleRate, narrowest, widest radio.Hz) *conditioner {
	block := min(max(int(blockChips*sampleRate/widest)/blockUnit*blockUnit, shortestBlock), longestBlock)
	blocksPerChip := float64(sampleRate/narrowest) / float64(block)
	c := &conditioner{
		ones:         make([]complex64, block),
		offsets:      make([]complex64, block),
		windowBlocks: int(math.Ceil(windowChips * blocksPerChip)),
		retention:    1 - 1/(memoryChips*blocksPerChip),
	}
	for i := range c.ones {
		c.ones[i] = 1
	}
	return c
}

func (c *conditioner) blockSize() int { return len(c.ones) }

func (c *conditioner) reset() {
	c.offset, c.window, c.blocks, c.peakPower = weightedMean{}, weightedMean{}, 0, [2]float32{}
}

// loudest returns the greatest power that the whole band has lately had.
func (c *conditioner) loudest() float32 { return max(c.peakPower[0], c.peakPower[1]) }

// condition writes one block to dst.
func (c *conditioner) condition(dst, block []complex64) {
	energy := f32.SumOfSquares(dsp.Floats(block))
	if !(energy < maxSample*maxSample) {
		block = dropWildSamples(dst, block)
		energy = f32.SumOfSquares(dsp.Floats(block))
	}
	// Silence is a gap in the stream, and says nothing of the spike.
	if energy == 0 {
		clear(dst)
	} else {
		c.note(block, energy)
		c64.Scale(c.offsets, c.ones, complex64(c.offset.value))
		c64.Sub(dst, block, c.offsets)
	}
	if c.blocks++; c.blocks == c.windowBlocks {
		c.closeWindow()
	}
}

// note weighs a block by its power about the present estimate, and not about its own mean, so that
// a primary that lingers near DC does not pass for a quiet spike.
func (c *conditioner) note(block []complex64, energy float32) {
	const rounding = 1e-6 // of float32 sums
	size := float32(len(block))
	mean := dsp.Scale(c64.DotProduct(block, c.ones), 1/size)
	variance := max(energy/size-power(mean), rounding*energy/size, math.SmallestNonzeroFloat32)
	if c.offset.weight > 0 {
		variance += power(mean - complex64(c.offset.value))
	}
	weight := 1 / float64(variance)
	c.offset.weight *= c.retention
	c.offset.add(complex128(mean), weight)
	c.window.add(complex128(mean), weight)
	c.peakPower[0] = max(c.peakPower[0], variance)
}

// closeWindow starts the estimate afresh if the spike has jumped, as it does when a gain changes.
func (c *conditioner) closeWindow() {
	// At worst all the band's power is in the narrowest channel, and a chip is one measurement.
	measurements := c.window.weight * windowChips / float64(c.windowBlocks)
	if float64(power(complex64(c.window.value-c.offset.value)))*measurements > jumpScore {
		c.offset = c.window
	}
	c.window, c.blocks, c.peakPower = weightedMean{}, 0, [2]float32{0, c.peakPower[0]}
}

func dropWildSamples(dst, src []complex64) []complex64 {
	for i, v := range src {
		if !(power(v) < maxSample*maxSample) {
			v = 0
		}
		dst[i] = v
	}
	return dst
}
