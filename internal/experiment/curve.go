package experiment

import (
	"context"
	"math"
	"slices"
	"time"
)

// Curve is throughput against time.
type Curve []Point

// Point is the mean throughput from the start of a run until At.
type Point struct {
	At         time.Duration
	Throughput float64
}

// Between returns the mean throughput between two points of a curve. The zero Point is its start.
func Between(from, to Point) float64 {
	return (to.Throughput*to.At.Seconds() - from.Throughput*from.At.Seconds()) / (to.At - from.At).Seconds()
}

const (
	// evenPoints cut a run into equal parts, to show change at any time.
	evenPoints = 100
	// pointsPerDecade are spaced by ratio, to show the start. They include each power of ten.
	pointsPerDecade = 10
)

// curveRecorder makes the [Curve] of one run, and reports the run's progress as it goes.
type curveRecorder struct {
	curve    Curve // its times are set beforehand
	filled   int
	length   time.Duration
	progress func(share float64)

	lastAt     time.Duration
	lastEarned float64
}

// progressKey finds, in a run's context, the function to tell what share of the run is done.
type progressKey struct{}

// newCurveRecorder returns a recorder for a run of the given length. Its points fall on multiples
// of step, such as the slot, and at the end.
func newCurveRecorder(ctx context.Context, length, step time.Duration) *curveRecorder {
	steps := float64(length / step)
	times := []time.Duration{length}
	for i := 1; i < evenPoints; i++ {
		times = append(times, step*time.Duration(math.Ceil(steps*float64(i)/evenPoints)))
	}
	for i := 0.0; math.Pow(10, i/pointsPerDecade) < steps; i++ {
		times = append(times, step*time.Duration(math.Round(math.Pow(10, i/pointsPerDecade))))
	}
	slices.Sort(times)

	r := &curveRecorder{length: length}
	r.progress, _ = ctx.Value(progressKey{}).(func(float64))
	for _, at := range slices.Compact(times) {
		if at > 0 {
			r.curve = append(r.curve, Point{At: at})
		}
	}
	return r
}

// Next returns the time of the next point. Calls of Note before it may be left out.
func (r *curveRecorder) Next() time.Duration {
	if r.filled == len(r.curve) {
		return math.MaxInt64
	}
	return r.curve[r.filled].At
}

// Note says that, from the start until now, the run has earned so many seconds at a throughput of 1.
// Points since the last call are interpolated.
func (r *curveRecorder) Note(now time.Duration, earned float64) {
	for ; r.filled < len(r.curve) && r.curve[r.filled].At <= now; r.filled++ {
		point := &r.curve[r.filled]
		short := float64(now-point.At) / float64(now-r.lastAt)
		point.Throughput = (earned - short*(earned-r.lastEarned)) / point.At.Seconds()
		if r.progress != nil {
			r.progress(float64(point.At) / float64(r.length))
		}
	}
	r.lastAt, r.lastEarned = now, earned
}

// Curve returns the points reached so far.
func (r *curveRecorder) Curve() Curve { return r.curve[:r.filled] }
