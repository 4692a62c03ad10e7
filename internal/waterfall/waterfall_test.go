package waterfall

import (
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

const (
	rate   = 2 * radio.MHz
	center = 915 * radio.MHz
	ms     = time.Millisecond
	slot   = 40 * ms
	// noiseDensity is that of the test's noise, in dBFS/Hz.
	noiseDensity radio.DB = -100
)

// The first two channels are heard from center, and the third is not.
var channels = []radio.Band{{Center: center - 400e3, Width: 200e3}, {Center: center + 300e3, Width: 400e3}, {Center: center + 5e6, Width: 200e3}}

// bench is a waterfall whose slot n is column n+1.
type bench struct {
	*Waterfall
	now time.Duration
}

func newBench(change func(*Config)) *bench {
	b := &bench{}
	c := Config{Channels: channels, Radio: radio.Info{Format: radio.CF32, SampleRate: rate, Passband: 0.8 * rate}, Now: func() time.Duration { return b.now }}
	if change != nil {
		change(&c)
	}
	b.Waterfall = New(c)
	b.Divide(slot, 0)
	return b
}

func span(start, length time.Duration) radio.Span {
	return radio.Span{Start: start, End: start + length}
}

// signal returns noise, with a strong tone so far from the centre unless that is zero.
func signal(length time.Duration, tone radio.Hz) radio.Samples {
	x := make([]complex64, rate.Samples(length))
	dsp.NewNoise(1).Fill(x, float32(noiseDensity.Ratio()*float64(rate)))
	if tone != 0 {
		dsp.NewMixer(tone, rate).MixAdd(x, slices.Repeat([]complex64{1}, len(x)), 0.1)
	}
	samples := radio.MakeSamples(radio.CF32, len(x))
	samples.Encode(x)
	return samples
}

// hear plays samples from start in captures of the given length.
func (b *bench) hear(start, step time.Duration, samples radio.Samples) {
	for n, at := int(rate.Samples(step)), 0; at < samples.Len(); at += n {
		b.Received(center, span(start+rate.Duration(int64(at)), step), samples.Slice(at, at+n))
	}
}

// picture returns every column, by slot.
func (b *bench) picture() map[int64]Column {
	b.endLook()
	b.paintQueued()
	columns := map[int64]Column{}
	for _, c := range b.Since(0).Columns {
		columns[c.Index-1] = c
	}
	return columns
}

func (b *bench) lane(c Column, channel int) []byte { return c.Levels[channel*b.rows:][:b.rows] }

func density(level byte) radio.DB { return levelZero + radio.DB(level)*levelStep }

func TestCellsShowWhatWasHeardAndOnlyThat(t *testing.T) {
	b := newBench(nil)
	b.hear(slot, 4*ms, signal(4*ms, 412.5e3)) // the middle of row 12 of the second channel
	b.hear(slot+30*ms, 4*ms, signal(4*ms, -400e3))
	columns := b.picture()
	c := columns[1]
	if len(columns) != 1 || !slices.Equal(c.Heard, []byte{51, 51, 0}) {
		t.Fatalf("want slot 1 alone, with a fifth of it heard on two channels; got %v", columns)
	}
	if lane := b.lane(c, 1); slices.Index(lane, slices.Max(lane)) != 12 || density(lane[12]) < noiseDensity+30 {
		t.Errorf("the tone is not in row 12 of %v", lane)
	}
	for _, level := range b.lane(c, 0) {
		if math.Abs(float64(density(level)-noiseDensity)) > 2.5 {
			t.Errorf("the first spectrum was noise at %v, but a row has %v", noiseDensity, density(level))
		}
	}
	if lane := b.lane(c, 2); slices.Max(lane) != 0 {
		t.Errorf("a channel outside the passband has levels %v", lane)
	}
}

func TestADCSpikeIsHiddenIfTheRadioHasOne(t *testing.T) {
	for guard, wantSeen := range map[radio.Hz]bool{0: true, 10e3: false} {
		b := newBench(func(c *Config) { c.Channels, c.Radio.DCGuard = []radio.Band{{Center: center, Width: 200e3}}, guard })
		b.hear(0, 4*ms, signal(4*ms, 1e-3))
		if peak := density(slices.Max(b.picture()[0].Levels)); (peak > noiseDensity+3) != wantSeen {
			t.Errorf("with a DC guard of %v the peak is %v", guard, peak)
		}
	}
}

func TestShortCapturesPaintAsOneLongOne(t *testing.T) {
	samples := signal(3*slot, 300e3)
	whole := newBench(nil)
	whole.hear(10*ms, 3*slot, samples)
	want := whole.picture()
	for _, step := range []time.Duration{100 * time.Microsecond, 750 * time.Microsecond, 30 * ms} {
		b := newBench(nil)
		b.hear(10*ms, step, samples)
		got := b.picture()
		for n := range int64(4) {
			if want[n].Levels[0] == 0 || !slices.Equal(got[n].Levels, want[n].Levels) || !slices.Equal(got[n].Heard, want[n].Heard) {
				t.Errorf("in steps of %v, slot %d is %v, want %v", step, n, got[n], want[n])
			}
		}
	}
}

func TestASliverDoesNotUseUpAColumn(t *testing.T) {
	b := newBench(nil)
	b.hear(0, 10*time.Microsecond, signal(10*time.Microsecond, 0))
	b.hear(20*ms, ms, signal(ms, 0))
	if b.picture()[0].Levels[0] == 0 {
		t.Error("there is no spectrum")
	}
}

func TestDeadAndBrokenSamplesStillCountAsHeard(t *testing.T) {
	for _, value := range []float64{0, math.NaN(), math.Inf(1)} {
		b, samples := newBench(nil), signal(ms, 0)
		samples.Encode(slices.Repeat([]complex64{complex(float32(value), 0)}, samples.Len()))
		b.hear(0, ms, samples)
		if lane := b.lane(b.picture()[0], 0); slices.Min(lane) == 0 {
			t.Errorf("samples of %v gave %v", value, lane)
		}
	}
}

func TestMarks(t *testing.T) {
	for monitor, wouldSend := range map[bool]Mark{false: 0, true: Sent} {
		b := newBench(func(c *Config) { c.Monitor = monitor })
		b.Sensed(node.Sensing{Channel: 0, Span: span(0, ms), State: mac.Busy})
		b.Sensed(node.Sensing{Channel: 1, Span: span(0, ms), State: mac.Free})
		b.Sent(node.Burst{Span: span(5*ms, 2*slot-5*ms), Channels: []int{1, 2}})
		b.Heard(node.Frame{Channel: 1, Span: span(slot, ms), Fresh: true})
		b.Heard(node.Frame{Channel: 0, Span: span(slot, ms)})
		b.Decided(node.Decision{Action: node.ActionSend, Span: span(slot, ms), Channels: []int{0}})
		b.Decided(node.Decision{Action: node.ActionDefer, Span: span(2*slot, ms), Channels: []int{0}})
		got := b.picture()
		if len(got) != 2 || !slices.Equal(got[0].Marks, []Mark{Busy, Sent, Sent}) || !slices.Equal(got[1].Marks, []Mark{wouldSend, Sent | Peer, Sent}) {
			t.Errorf("monitor %v: got %v", monitor, got)
		}
	}
}

func TestASensingRadioKeepsItsOwnTime(t *testing.T) {
	b := newBench(func(c *Config) { c.Ahead = time.Hour })
	b.hear(time.Hour+2*slot, ms, signal(ms, 0))
	if got := b.picture(); len(got) != 1 || got[2].Levels[0] == 0 {
		t.Errorf("want slot 2 alone, got %v", got)
	}
}

func TestUpdatesHoldOnlyWhatChangedAndIsKept(t *testing.T) {
	b := newBench(nil)
	changed := func(since uint64) (slots []int64) {
		b.paintQueued()
		for _, c := range b.Since(since).Columns {
			slots = append(slots, c.Index-1)
		}
		return slots
	}
	b.mark(Sent, span(0, 3*slot), 0)
	changed(0)
	seen := b.Since(0).Revision
	b.mark(Peer, span(slot, ms), 0)
	if got := changed(seen); !slices.Equal(got, []int64{1}) {
		t.Errorf("slots %v changed, want 1", got)
	}

	b.now = (columnsKept + 1) * slot
	b.mark(Busy, span(b.now, ms), 1)
	b.mark(Sent, span(slot, ms), 2) // too old: its place has just been taken
	if got := b.picture(); len(got) != 2 || got[2].Marks[0] != Sent || !slices.Equal(got[columnsKept+1].Marks, []Mark{0, Busy, 0}) {
		t.Errorf("want slots 2 and %d, got %v", columnsKept+1, got)
	}
}

func TestColumnsKeepToSlots(t *testing.T) {
	b := newBench(nil)
	property.Check(t, func(t *rapid.T) {
		length := time.Duration(rapid.Int64Range(100, 60e6).Draw(t, "slot")) * time.Microsecond
		start := time.Duration(rapid.Int64Range(-1e18, 1e18).Draw(t, "start"))
		b.Divide(length, start)
		long, short := max(length, b.step), min(length, b.step)
		if b.step < 20*ms || b.step > 250*ms || long%short > time.Microsecond || (start-b.origin)%b.step != 0 || b.origin > 0 {
			t.Fatalf("columns of %v from %v", b.step, b.origin)
		}
	})
}

// In a bubble, a node that blocked would be reported as a deadlock.
func TestTheNodeNeitherWaitsNorAllocatesWhileThePainterIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, samples, sentOn := newBench(nil), signal(ms, 0), []int{0}
		step := func() {
			b.hear(b.now, ms, samples)
			b.Sent(node.Burst{Span: span(b.now+ms, ms), Channels: sentOn})
			b.now += slot
		}
		if allocations := testing.AllocsPerRun(2*eventsQueued, step); allocations > 0 || b.Since(0).Lost == 0 {
			t.Errorf("%v allocations a slot, and %d events counted as lost", allocations, b.Since(0).Lost)
		}
		b.paintQueued()
		step()
		if got := b.picture()[int64(b.now/slot)-1]; len(b.spare) != excerptsQueued || got.Levels[0] == 0 || got.Marks[0] != Sent {
			t.Errorf("afterwards there are %d buffers, and the next slot is %v", len(b.spare), got)
		}
	})
}

// BenchmarkSlot gives the median times for a slot in which 4 ms are sensed: the node's part, the
// painter's part, and for scale one spectrum of the same samples.
func BenchmarkSlot(b *testing.B) {
	w, samples, sentOn := newBench(nil), signal(4*ms, 0), []int{0}
	var feeding, painting, sensing []time.Duration
	timed := func(times *[]time.Duration, work func()) {
		began := time.Now()
		work()
		*times = append(*times, time.Since(began))
	}
	spectrum := dsp.NewOverlappedSpectrum(w.spectrum.Len())
	for b.Loop() {
		timed(&feeding, func() {
			w.hear(w.now, 4*ms, samples)
			w.Sensed(node.Sensing{Span: span(w.now, 4*ms), State: mac.Free})
			w.Sent(node.Burst{Span: span(w.now+5*ms, 30*ms), Channels: sentOn})
		})
		timed(&painting, w.paintQueued)
		timed(&sensing, func() { spectrum.Add(w.power, samples) })
		w.now += slot
	}
	for name, times := range map[string][]time.Duration{"node-µs": feeding, "painter-µs": painting, "spectrum-µs": sensing} {
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds()*1e6, name)
	}
}
