package link

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func roomy(c *Config) { c.QueueBytes, c.QueueDelay = 16<<20, time.Hour }

func TestPacketsArriveOnceAndInOrderWhateverTheAirDoes(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		p := newPair(t, roomy)
		p.rx = newStation(2, roomy)
		p.air = loseShare(rapid.Float64Range(0, 0.6).Draw(rt, "loss"), rapid.Uint64().Draw(rt, "seed"))
		sent := map[*station][][]byte{}
		for step := range rapid.IntRange(1, 60).Draw(rt, "steps") {
			p.snr = radio.DB(rapid.Float64Range(3, 30).Draw(rt, "snr"))
			p.channels = rapid.SliceOfNDistinct(rapid.IntRange(0, 4), 1, 5, rapid.ID).Draw(rt, "channels")
			p.airtime = MinAirtime(testWidth, 4) + time.Duration(rapid.Int64Range(0, 3e8).Draw(rt, "airtime"))
			from := rapid.SampledFrom([]*station{p.tx, p.rx}).Draw(rt, "from")
			for _, size := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 4, 60, 1500, 9000}), 0, 4).Draw(rt, "sizes") {
				packet := numbered(step, size)[:size]
				from.Send(p.now, packet)
				sent[from] = append(sent[from], packet)
			}
			if rapid.IntRange(0, 5).Draw(rt, "late") == 0 {
				p.build(from, rapid.SampledFrom([]Kind{Data, Ack, RTS, Challenge}).Draw(rt, "kind"))
				from.Cancel()
			}
			p.exchange()
		}
		p.air, p.snr, p.airtime = nil, 25, time.Second
		p.run(40)
		for from, to := range map[*station]*station{p.tx: p.rx, p.rx: p.tx} {
			if !slices.EqualFunc(sent[from], to.got, bytes.Equal) {
				rt.Fatalf("sent %d packets, and %d came or they differ", len(sent[from]), len(to.got))
			}
			if stats := from.Stats(); stats.PacketsAcknowledged != uint64(len(to.got)) || stats.UnacknowledgedBytes != 0 {
				rt.Fatalf("after %d packets the stats are %+v", len(to.got), stats)
			}
		}
	})
}

// turnEnds returns when each frame ends, and when each channel does.
func turnEnds(frames []Outgoing) (byFrame []time.Duration, byChannel map[int]time.Duration) {
	byChannel = map[int]time.Duration{}
	for _, f := range frames {
		byChannel[f.Channel] += phy.Airtime(testWidth, f.Rate, len(f.Bytes))
		byFrame = append(byFrame, byChannel[f.Channel])
	}
	return byFrame, byChannel
}

func TestSaturatedTurnFillsItsAirtimeAndEachFrameSaysWhenItEnds(t *testing.T) {
	const symbol = 500 * time.Microsecond
	property.Check(t, func(rt *rapid.T) {
		p := newPair(t, saturated)
		p.channels, p.snr = []int{0, 2, 3}, radio.DB(rapid.Float64Range(3, 30).Draw(rt, "snr"))
		p.connect()
		control := make([]byte, rapid.IntRange(0, maxControl).Draw(rt, "control"))
		airtime := MinAirtime(testWidth, len(control)) + time.Duration(rapid.Int64Range(0, 1e9).Draw(rt, "airtime"))
		frames, err := p.tx.Build(p.now, Turn{Data, p.channels, airtime, control})
		if err != nil {
			rt.Fatal(err)
		}
		ends, byChannel := turnEnds(frames)
		for _, i := range p.channels {
			if byChannel[i] > airtime || byChannel[i] < airtime-symbol {
				rt.Fatalf("channel %d is used for %v of %v", i, byChannel[i], airtime)
			}
		}
		for n, f := range frames {
			got, err := p.rx.Open(p.now, f.Channel, intact(f))
			late := ends[n] + got.Remaining - slices.Max(ends)
			if err != nil || !got.Fresh || !bytes.Equal(got.Control, control) || late < 0 || late >= time.Microsecond {
				rt.Fatalf("frame %d, ending at %v of %v, opens as %+v, %v", n, ends[n], slices.Max(ends), got, err)
			}
		}
	})
}

func TestBacklogIsEnoughAirtimeAndNotFarMore(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		p := newPair(t, roomy)
		p.channels = rapid.SliceOfNDistinct(rapid.IntRange(0, 4), 1, 5, rapid.ID).Draw(rt, "channels")
		p.snr = radio.DB(rapid.Float64Range(3, 30).Draw(rt, "snr"))
		p.connect()
		packets := rapid.IntRange(1, 40).Draw(rt, "packets")
		size := rapid.IntRange(4, 1500).Draw(rt, "size")
		for n := range packets {
			p.tx.Send(p.now, numbered(n, size))
		}
		least := MinAirtime(testWidth, 4)
		p.airtime = least + p.tx.Backlog(p.channels, 4)
		start := p.now
		p.turn(p.tx, p.rx, Data)
		if used := p.now - start; len(p.rx.got) != packets || p.airtime > used*3/2+least {
			rt.Fatalf("%d of %d packets took %v of %v", len(p.rx.got), packets, used, p.airtime)
		}
		if forecast := least + p.rx.PeerBacklog(p.channels, 4); forecast < p.airtime*9/10 || forecast > p.airtime*11/10 {
			rt.Fatalf("the peer puts a backlog of %v at %v", p.airtime, forecast)
		}
	})
}

func TestIdleTurnIsOneSmallFrame(t *testing.T) {
	p := newPair(t).connect()
	frames := p.build(p.tx, Data)
	if len(frames) != 1 || len(frames[0].Bytes) != 25+len("plan") || frames[0].Rate == lowestRate {
		t.Errorf("an idle turn at 25 dB is %+v", frames)
	}
	if ours, theirs := p.tx.Backlog(p.channels, 4), p.tx.PeerBacklog(p.channels, 4); ours != 0 || theirs != 0 {
		t.Errorf("backlogs of %v and %v", ours, theirs)
	}
}

func TestTurnsShrinkWhileThePeerIsAway(t *testing.T) {
	p := newPair(t, saturated).connect()
	p.air = loseShare(1, 0)
	p.run(silencesBeforeProbing)
	start := p.now
	p.exchange()
	if got := p.now - start; got > MinAirtime(testWidth, 4) {
		t.Errorf("a turn to nobody takes %v", got)
	}
	p.air = nil
	p.run(5)
	checkNumbered(t, p.rx.got, 1)
	if p.rate(0) != topRate || len(p.rx.got) < 50 {
		t.Errorf("on its return %d packets have come, and the rate is %v", len(p.rx.got), p.rate(0))
	}
}

func TestACancelledTurnLeavesNoTrace(t *testing.T) {
	p := newPair(t, saturated).connect()
	before := p.tx.Stats()
	for range 2 * silencesBeforeProbing {
		p.build(p.tx, Data)
		p.tx.Cancel()
	}
	frames := p.build(p.tx, Data)
	after := p.tx.Stats()
	if after.BytesResent != 0 || after.FramesSent != before.FramesSent+uint64(len(frames)) || must(parseHeader(frames[0].Bytes)).long {
		t.Errorf("the stats went from %+v to %+v, or the header is long", before, after)
	}
}

func TestOnlyLostPiecesAreSentAgain(t *testing.T) {
	p := newPair(t, saturated).connect()
	p.airtime = time.Second
	p.air = loseShare(0.1, 1)
	p.run(100)
	stats := p.tx.Stats()
	if share := float64(stats.BytesResent) / float64(stats.BytesSent); share < 0.07 || share > 0.14 {
		t.Errorf("with a tenth of frames lost, %.3f of the traffic was sent again", share)
	}
}

func checkNumbered(t *testing.T, packets [][]byte, from int) {
	t.Helper()
	for i, packet := range packets {
		if !bytes.Equal(packet, numbered(from+i, 1000)) {
			t.Fatalf("packet %d is numbered %d, or is corrupt", from+i, binary.BigEndian.Uint32(packet))
		}
	}
}

func TestOffsetsAndCountersWrap(t *testing.T) {
	p := newPair(t, saturated)
	p.channels, p.airtime = []int{0, 1, 2, 3, 4}, 12*time.Millisecond
	p.connect().air = loseShare(0.05, 2)
	next := 1
	for stats := p.tx.Stats(); stats.FramesSent < 1<<shortCounterBits+1000 || p.tx.peer.out.base < 1<<offsetBits+1<<20; stats = p.tx.Stats() {
		p.run(100)
		if len(p.rx.got) == 0 {
			t.Fatalf("the link stalled at %+v", stats)
		}
		checkNumbered(t, p.rx.got, next)
		next, p.rx.got = next+len(p.rx.got), nil
	}
	if foreign := p.rx.Stats().Rejected.Foreign; foreign != 0 {
		t.Errorf("%d frames failed to open", foreign)
	}
}

func TestMoreHolesThanAnAcknowledgementHolds(t *testing.T) {
	p := newPair(t, saturated)
	p.channels, p.airtime = []int{0, 1, 2, 3, 4}, 5*time.Second
	p.connect().air = loseShare(0.3, 3)
	p.run(20)
	checkNumbered(t, p.rx.got, 1)
	if sent := p.tx.Stats().BytesSent; uint64(len(p.rx.got))*1000 < sent/3 {
		t.Errorf("%d packets came of %d bytes sent", len(p.rx.got), sent)
	}
}

func TestDropsAreCountedByReason(t *testing.T) {
	p := newPair(t, func(c *Config) { c.QueueBytes, c.QueueDelay = 2500, time.Second }).connect()
	for n, want := range []bool{true, true, false} {
		if got := p.tx.Send(p.now, numbered(n, 1000)); got != want {
			t.Errorf("Send of packet %d = %v", n, got)
		}
	}
	p.tx.Send(p.now, make([]byte, maxPacket+1))
	p.now += 2 * time.Second
	p.exchange()
	// One packet may exceed the bound, or it could never be sent.
	p.tx.Send(p.now, numbered(9, maxPacket))
	p.run(5)
	if got, want := p.tx.Stats().Dropped, (Drops{TooBig: 1, QueueFull: 1, TooOld: 2}); got != want {
		t.Errorf("drops are %+v, want %+v", got, want)
	}
	if len(p.rx.got) != 1 || !bytes.Equal(p.rx.got[0], numbered(9, maxPacket)) {
		t.Errorf("%d packets came, want only the last", len(p.rx.got))
	}
}

func TestBuildRefusesImpossibleTurns(t *testing.T) {
	s := newStation(1)
	for name, turn := range map[string]Turn{
		"too short":        {Data, []int{0}, MinAirtime(testWidth, 0) - 1, nil},
		"too much control": {Data, []int{0}, time.Second, make([]byte, maxControl+1)},
	} {
		if frames, err := s.Build(0, turn); err == nil {
			t.Errorf("%s: got %d frames", name, len(frames))
		}
	}
}

func TestSendFromOtherGoroutines(t *testing.T) {
	p := newPair(t, roomy).connect()
	var senders sync.WaitGroup
	for range 4 {
		senders.Go(func() {
			for n := range 200 {
				p.tx.Send(0, numbered(n, 50))
				p.tx.Stats()
			}
		})
	}
	p.run(20)
	senders.Wait()
	p.run(5)
	if len(p.rx.got) != 800 {
		t.Errorf("%d of 800 packets came", len(p.rx.got))
	}
}
