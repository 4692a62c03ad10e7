package dsp

import "github.com/cogmac/cogmac/radio"

// goTransform is the portable transform.
type goTransform struct {
	window      []float32
	order       []uint32
	stages      []stage
	twiddles    [][][3]complex64 // by stage and butterfly
	frame, work []complex64
}

func newGoTransform(window []float32) transform {
	n := len(window)
	t := &goTransform{
		window: window,
		order:  bitReversal(n / 4),
		stages: stages(4, n),
		frame:  make([]complex64, n),
		work:   make([]complex64, n),
	}
	for _, s := range t.stages {
		twiddles := make([][3]complex64, s.span)
		for j := range twiddles {
			twiddles[j] = [3]complex64{s.twiddle(2 * j), s.twiddle(j), s.twiddle(3 * j)}
		}
		t.twiddles = append(t.twiddles, twiddles)
	}
	return t
}

func (t *goTransform) forward(dst, src []complex64) {
	t.run(src)
	copy(dst, t.work)
}

func (t *goTransform) addPower(power []float32, in radio.Samples, hop, frames int) {
	n := len(t.work)
	for f := range frames {
		Decode(t.frame, in.Slice(f*hop, f*hop+n))
		t.run(t.frame)
		addSquares(power[:n/2], t.work[n/2:])
		addSquares(power[n/2:], t.work[:n/2])
	}
}

func addSquares(dst []float32, src []complex64) {
	for i, v := range src[:len(dst)] {
		dst[i] += real(v)*real(v) + imag(v)*imag(v)
	}
}

// run leaves the transform of src in work.
func (t *goTransform) run(src []complex64) {
	t.firstPass(src)
	for i, s := range t.stages {
		for at := 0; at < len(t.work); at += s.radix * s.span {
			if s.radix == 2 {
				joinTwo(t.work[at:], t.twiddles[i])
			} else {
				joinFour(t.work[at:], t.twiddles[i])
			}
		}
	}
}

// firstPass windows src and leaves transforms of four points in work, in bit-reversed order.
func (t *goTransform) firstPass(src []complex64) {
	x0, x1, x2, x3 := quarters(src, len(t.order))
	w0, w1, w2, w3 := quarters(t.window, len(t.order))
	for j, place := range t.order {
		a, b, c, d := Scale(x0[j], w0[j]), Scale(x2[j], w2[j]), Scale(x1[j], w1[j]), Scale(x3[j], w3[j])
		out := (*[4]complex64)(t.work[4*int(place):])
		out[0], out[2] = (a+b)+(c+d), (a+b)-(c+d)
		out[1], out[3] = (a-b)-timesI(c-d), (a-b)+timesI(c-d)
	}
}

func joinTwo(x []complex64, twiddles [][3]complex64) {
	low, high := x[:len(twiddles)], x[len(twiddles):][:len(twiddles)]
	for j := range twiddles {
		a, b := low[j], Mul(high[j], twiddles[j][0])
		low[j], high[j] = a+b, a-b
	}
}

func joinFour(x []complex64, twiddles [][3]complex64) {
	x0, x1, x2, x3 := quarters(x, len(twiddles))
	for j := range twiddles {
		w := &twiddles[j]
		a, b, c, d := x0[j], Mul(x1[j], w[0]), Mul(x2[j], w[1]), Mul(x3[j], w[2])
		x0[j], x2[j] = (a+b)+(c+d), (a+b)-(c+d)
		x1[j], x3[j] = (a-b)-timesI(c-d), (a-b)+timesI(c-d)
	}
}

// quarters cuts four slices of length n from x, in a way that spares loops their bounds checks.
func quarters[T float32 | complex64](x []T, n int) (a, b, c, d []T) {
	return x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
}

func timesI(x complex64) complex64 { return complex(-imag(x), real(x)) }
