package dsp

import "math"

// Noise is an endless stream of white, circular Gaussian noise. Each sample depends only on the
// seed and its place in the stream, not on the processor or on how the stream is cut into calls.
type Noise struct {
	key  uint64
	next uint64
}

// NewNoise returns the stream of the given seed. Streams of different seeds are independent.
func NewNoise(seed uint64) *Noise { return &Noise{key: scramble(seed)} }

// MoveTo makes sample k of the stream the next one.
func (n *Noise) MoveTo(k int64) { n.next = uint64(k) }

// Fill writes the next samples to dst, scaled so that the mean of |x|² is power.
func (n *Noise) Fill(dst []complex64, power float32) {
	clear(dst)
	n.Add(dst, power)
}

// Add is like Fill but adds to what dst holds.
func (n *Noise) Add(dst []complex64, power float32) {
	for i := range dst {
		word := scramble(n.key + n.next*0x9e3779b97f4a7c15)
		n.next++
		radius := float32(math.Sqrt(-float64(power) * math.Log((float64(word>>32)+0.5)/(1<<32))))
		dst[i] += mul(complex(radius, 0), phasor(float64(uint32(word))/(1<<32)))
	}
}

// scramble is the output function of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
