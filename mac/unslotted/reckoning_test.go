package unslotted

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/test/property"
)

func TestPassagesAddUpToTheModel(t *testing.T) {
	seconds := rapid.Map(rapid.Float64Range(-3, 3), func(x float64) float64 { return math.Pow(10, x) })
	property.Check(t, func(t *rapid.T) {
		m := NewModel(logMeans{math.Log(seconds.Draw(t, "free")), math.Log(seconds.Draw(t, "busy"))}.traffic())
		length := seconds.Draw(t, "length")
		held := length * rapid.Float64Range(0, 1).Draw(t, "held")
		for first, delta := range []func(time.Duration) time.Duration{m.Delta0, m.Delta1} {
			p := m.passages(length, held)[first]
			for name, pair := range map[string][2]float64{
				"chance of ending free": {p[1].chance, m.freeAfter(float64(first), length)},
				"chance":                {p[0].chance + p[1].chance, 1},
				"busy time":             {p[0].busy + p[1].busy, length - delta(duration(length)).Seconds()},
				"busy time while held":  {p[0].busyWhileHeld + p[1].busyWhileHeld, held - delta(duration(held)).Seconds()},
			} {
				if !(math.Abs(pair[0]-pair[1]) < 1e-6) {
					t.Fatalf("from state %d the %s is %v, want %v", first, name, pair[0], pair[1])
				}
			}
		}
	})
}

func TestReckoningFindsTheTrueOverlapThroughSensingErrors(t *testing.T) {
	const hold, wait = 800 * time.Millisecond, 300 * time.Millisecond
	primary := traffic.Renewal{Free: traffic.Exponential(5 * time.Second), Busy: traffic.Exponential(time.Second)}
	errs, rng := mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.05}, rand.New(rand.NewPCG(1, 2))
	m, timeline := NewModel(primary), traffic.NewTimeline(primary, 1, 0)
	var r reckoning
	var got, want usage
	free, state := 1-m.u, mac.Busy
	for now := time.Duration(0); now < 10*time.Hour; {
		next, cleared := now+wait, clearance{}
		if state == mac.Free {
			next, cleared = now+hold+wait, clearance{total: hold, until: now + hold}
			want.overlap += timeline.BusyTime(now, now+hold).Seconds()
		}
		want.base += timeline.BusyTime(now, next).Seconds()
		state = mac.Free
		if busy := timeline.BusyAt(next); busy && rng.Float64() > errs.MissedDetection || !busy && rng.Float64() < errs.FalseAlarm {
			state = mac.Busy
		}
		ifFree, ifBusy := errs.Likelihoods(state)
		in := cleared.interval(now, next, ifFree, ifBusy)
		got = got.plus(1, r.advance(m.onOff, free, in, TwoPeriod))
		free = m.freeAfter(free, in.length)
		free, now = free*ifFree/(free*ifFree+(1-free)*ifBusy), next
	}
	if math.Abs(got.overlap/want.overlap-1) > 0.04 || math.Abs(got.base/want.base-1) > 0.02 {
		t.Errorf("reckoned %+v, want %+v", got, want)
	}
}
