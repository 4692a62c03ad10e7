package node

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestSlotClockCarriesThePhaseThroughASilence(t *testing.T) {
	const length, heardFor, silentFor = 50 * time.Millisecond, 60_000, 6000
	for _, c := range []struct {
		skew          float64
		jitter, worst time.Duration
	}{
		{50e-6, 20 * time.Microsecond, 50 * time.Microsecond},
		{-50e-6, 20 * time.Microsecond, 50 * time.Microsecond},
		// With no estimate of the skew, the five minutes of silence would cost 15 ms.
		{50e-6, 2 * time.Millisecond, 3 * time.Millisecond},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		trueEnd := func(slot int) time.Duration {
			return time.Hour + time.Duration(float64(slot)*float64(length)*(1+c.skew))
		}
		clock := newSlotClock(0, 2*length, c.jitter)
		for slot := 0; slot <= heardFor; slot += 3 {
			clock.heard(trueEnd(slot)+time.Duration(rng.Int64N(int64(c.jitter))), length)
		}
		if passed := clock.pass(trueEnd(heardFor+silentFor) + length/2); passed != silentFor {
			t.Errorf("%+v: %d slots passed, want %d", c, passed, silentFor)
		}
		if miss := (clock.end() - trueEnd(heardFor+silentFor+1)).Abs(); miss > c.worst {
			t.Errorf("%+v: out by %v", c, miss)
		}
	}
}

func TestSlotClockTakesANewPhaseForNoSkew(t *testing.T) {
	const length = 50 * time.Millisecond
	clock := newSlotClock(0, length, 20*time.Microsecond)
	for slot := range 100 {
		clock.heard(time.Duration(slot)*length, length)
	}
	restart := 200*length + 17*time.Millisecond
	clock.heard(restart, length)
	if got := clock.end(); got != restart+length || clock.skew != 0 {
		t.Errorf("the next slot ends at %v with a skew of %v, want %v and none", got, clock.skew, restart+length)
	}
}
