package sensing

import (
	"iter"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// partSamples is the most that is held of a window that spans several calls.
const partSamples = 4 * largestFFT

// JudgeStream takes the next samples of a stream, and yields what Judge would return for each window
// that they complete. Spectrum follows it. A window may span many calls, and is never held whole.
// The FFTs of many short windows are spread over several cores.
//
// Call EndStream at a gap in the samples, and after leaving the loop early.
func (d *Detector) JudgeStream(samples radio.Samples) iter.Seq[[]Reading] {
	return func(yield func([]Reading) bool) {
		start := 0
		if p := &d.partial; p.taken > 0 {
			start = min(d.window-p.taken, samples.Len())
			p.add(d.meter, samples.Slice(0, start))
			if p.taken < d.window || !yield(d.judge(d.window, p.finish(d.meter, d.spectrum))) {
				return
			}
		}
		end := start + (samples.Len()-start)/d.window*d.window
		if d.judgeWindows(samples.Slice(start, end), yield) {
			d.partial.add(d.meter, samples.Slice(end, samples.Len()))
		}
	}
}

// EndStream drops any window that JudgeStream has begun, and frees its buffers. The floor stays.
func (d *Detector) EndStream() { d.partial, d.crew.jobs = partialWindow{}, nil }

// partialWindow measures a window whose samples come in parts.
type partialWindow struct {
	// taken counts the window's samples so far. The last of them are held at the start of buffer.
	taken, held int
	buffer      radio.Samples

	// What is known of the samples before those.
	sum    []float32
	frames int
	signs  dsp.Health

	scratch []float32
}

func (p *partialWindow) add(m meter, samples radio.Samples) {
	if samples.Len() == 0 {
		return
	}
	if p.sum == nil {
		p.buffer = radio.MakeSamples(samples.Format, min(m.window, partSamples))
		p.sum, p.scratch = make([]float32, m.size), make([]float32, m.size)
	}
	if samples.Format != p.buffer.Format {
		panic("sensing: the format changed in the middle of a stream")
	}
	if p.taken == 0 {
		clear(p.sum)
		p.held, p.frames, p.signs = 0, 0, dsp.Health{Constant: true}
	}
	for samples.Len() > 0 {
		if p.held == p.buffer.Len() {
			p.drain(m, m.frames(p.held)*m.hop)
		}
		n := copy(p.buffer.Slice(p.held, p.buffer.Len()).Bytes, samples.Bytes) / samples.Format.Size()
		p.taken, p.held, samples = p.taken+n, p.held+n, samples.Slice(n, samples.Len())
	}
}

// drain measures the whole frames that are held, and then lets so many samples go.
func (p *partialWindow) drain(m meter, spent int) {
	clear(p.scratch)
	p.frames += m.transform.Add(p.scratch, p.buffer.Slice(0, p.held))
	f32.Add(p.sum, p.sum, p.scratch)
	signs := dsp.Inspect(p.buffer.Slice(0, spent))
	p.signs = dsp.Health{Clipped: p.signs.Clipped + signs.Clipped, Stuck: p.signs.Stuck + signs.Stuck, Constant: p.signs.Constant && signs.Constant}
	copy(p.buffer.Bytes, p.buffer.Slice(spent, p.held).Bytes)
	p.held -= spent
}

// finish is meter.measure for the window, which must be complete.
func (p *partialWindow) finish(m meter, spectrum []float32) health {
	p.drain(m, p.held)
	p.taken = 0
	copy(spectrum, p.sum)
	return m.settle(spectrum, p.frames, p.signs, m.window)
}
