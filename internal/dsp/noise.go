package dsp

import "math"

// noiseGamma is the increment of SplitMix64.
const noiseGamma = 0x9e3779b97f4a7c15

// Noise is an endless stream of white, circular Gaussian noise. Each sample depends only on the
// seed and its place in the stream, not on the processor or on how the stream is cut into calls.
//
// A sample is the Box-Muller transform of one SplitMix64 output, so the tails are Gaussian out to
// |x|² = 21 times the power, a probability of 1e-9.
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
	amplitude := float32(math.Sqrt(float64(power)))
	done := addNoiseFast(dst, n.key+n.next*noiseGamma, amplitude)
	addNoiseGo(dst[done:], n.key+(n.next+uint64(done))*noiseGamma, amplitude)
	n.next += uint64(len(dst))
}

// addNoiseGo must round exactly as the kernels do. The conversions round each product, which stops
// the compiler from fusing it with an addition.
func addNoiseGo(dst []complex64, state uint64, amplitude float32) {
	for i := range dst {
		word := scramble(state)
		state += noiseGamma
		low, high := uint32(word), uint32(word>>32)

		// The angle covers half the circle, and the sign of the radius picks the half.
		radius := amplitude * float32(math.Sqrt(float64(exponential(high))))
		radius = math.Float32frombits(math.Float32bits(radius) ^ low&(1<<31))
		angle := float32(int32(low<<1)) * (math.Pi / (1 << 32))
		x := float32(angle * angle)
		cos := horner(x, horner(x, horner(x, horner(x, horner(x, -1.0/3628800, 1.0/40320), -1.0/720), 1.0/24), -1.0/2), 1)
		sin := angle * horner(x, horner(x, horner(x, horner(x, 1.0/362880, -1.0/5040), 1.0/120), -1.0/6), 1)
		dst[i] += complex(float32(radius*cos), float32(radius*sin))
	}
}

// exponential returns -ln(u) for the u in (0, 1] that word stands for. It writes u as a power of
// two times a mantissa near 1, whose logarithm is 2 atanh(s).
func exponential(word uint32) float32 {
	uniform := math.Float32bits(float32(int32(word>>1 | 1)))
	exponent := (uniform - math.Float32bits(math.Sqrt2/2)) >> 23
	mantissa := math.Float32frombits(uniform - exponent<<23)
	s := (mantissa - 1) / (mantissa + 1)
	x := s * s
	log := float32(s * horner(x, horner(x, horner(x, 2.0/7, 2.0/5), 2.0/3), 2))
	return float32(float32(31-int32(exponent))*math.Ln2) - log
}

func horner(x, sum, coefficient float32) float32 { return float32(x*sum) + coefficient }

// scramble is the output function of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
