package link

import "testing"

// The low bits of a counter cannot bridge an outage in which it went half way round, or all the way.
func TestTheLinkReturnsAfterTheCounterWrapsUnheard(t *testing.T) {
	for _, unheard := range []uint64{1<<(shortCounterBits-1) + 100, 1 << shortCounterBits} {
		p := newPair(t, saturated).connect()
		p.air = loseShare(1, 0)
		for before := p.tx.Stats().FramesSent; p.tx.Stats().FramesSent < before+unheard; {
			p.exchange()
		}
		p.air = nil
		before := len(p.rx.got)
		p.run(5)
		checkNumbered(t, p.rx.got, 1)
		if len(p.rx.got) == before {
			t.Errorf("nothing came after %d frames went unheard", unheard)
		}
	}
}
