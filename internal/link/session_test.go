package link

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/test/property"
)

// record has the pair keep every frame that crosses its air.
func (p *pair) record() *[]flight {
	tape := new([]flight)
	p.air = func(f flight, _ *phy.Reception) { *tape = append(*tape, f) }
	return tape
}

// state renders all that a frame could move, but for the count of rejections and the memory of
// strangers.
func (s *station) state() string {
	stats := s.Stats()
	stats.Rejected = Rejections{}
	return fmt.Sprintf("%+v %+v %+v %+v %+v %d", s.session, s.peer, s.channels, s.exchange, stats, len(s.got))
}

// mustIgnore checks that the frames are not fresh and move no state.
func (s *station) mustIgnore(t *testing.T, frames ...flight) {
	t.Helper()
	before := s.state()
	for _, f := range frames {
		if got, _ := s.Open(0, f.Channel, intact(f.Outgoing)); got.Fresh || got.Challenged || got.Control != nil {
			t.Fatalf("frame %x opens as %+v", f.Bytes, got)
		}
	}
	if after := s.state(); after != before {
		t.Fatalf("the state moved from\n%s\nto\n%s", before, after)
	}
}

func authenticateOnly(c *Config) { c.AuthenticateOnly = true }

func TestEveryBitOfAFrameIsAuthenticated(t *testing.T) {
	for name, mode := range map[string]func(*Config){"encrypted": func(*Config) {}, "authenticate-only": authenticateOnly} {
		t.Run(name, func(t *testing.T) {
			p := newPair(t, mode)
			p.rx = newStation(2, mode)
			p.connect()
			// The first turn has a short header. It goes unanswered, so the others have long ones.
			for _, kind := range []Kind{Data, Data, RTS, CTS, Ack} {
				p.tx.Send(p.now, []byte("top secret"))
				f := p.build(p.tx, kind)[0]
				if readable := bytes.Contains(f.Bytes, []byte("plan")); readable != p.tx.config.AuthenticateOnly {
					t.Errorf("readable is %v for %x", readable, f.Bytes)
				}
				altered := []flight{{Outgoing: Outgoing{Channel: 1, Bytes: f.Bytes}}, {Outgoing: Outgoing{Bytes: append(bytes.Clone(f.Bytes), 0)}}}
				for bit := range 8 * len(f.Bytes) {
					flipped := bytes.Clone(f.Bytes)
					flipped[bit/8] ^= 1 << (bit % 8)
					altered = append(altered, flight{Outgoing: Outgoing{Bytes: flipped}}, flight{Outgoing: Outgoing{Bytes: f.Bytes[:bit/8]}})
				}
				before := p.rx.Stats().Rejected.Foreign
				p.rx.mustIgnore(t, altered...)
				if got := p.rx.Stats().Rejected.Foreign - before; got != uint64(len(altered)) {
					t.Errorf("%d of %d altered frames counted as foreign", got, len(altered))
				}
				if got, err := p.rx.Open(p.now, 0, intact(f)); err != nil || !got.Fresh || got.Kind != kind {
					t.Errorf("the real frame opens as %+v, %v", got, err)
				}
			}
		})
	}
}

func TestOtherPairsAreIgnored(t *testing.T) {
	noKey := func(c *Config) { c.Key = Key{} }
	otherKey := NewKey()
	otherName := func(c *Config) { c.Pair = "other" }
	for name, c := range map[string]struct {
		ours, theirs []func(*Config)
		want         error
	}{
		"another key":             {nil, []func(*Config){func(c *Config) { c.Key = otherKey }}, errForeign},
		"no key":                  {nil, []func(*Config){noKey}, errForeign},
		"another name":            {nil, []func(*Config){otherName}, errForeign},
		"another name and no key": {[]func(*Config){noKey}, []func(*Config){noKey, otherName}, errForeign},
		"another channel":         {nil, []func(*Config){func(c *Config) { c.Channels[4].Center += testWidth }}, errForeign},
		"another width":           {nil, []func(*Config){func(c *Config) { c.Channels[4].Width /= 2 }}, errForeign},
		"fewer channels":          {nil, []func(*Config){func(c *Config) { c.Channels = c.Channels[:4] }}, errForeign},
		"the other mode":          {nil, []func(*Config){authenticateOnly}, ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			ours, theirs := newPair(t), newPair(t)
			ours.tx, ours.rx = newStation(1, c.ours...), newStation(2, c.ours...)
			theirs.tx, theirs.rx = newStation(3, append(c.theirs, saturated)...), newStation(4, c.theirs...)
			tape := theirs.record()
			theirs.connect()
			ours.connect().rx.mustIgnore(t, *tape...)
			if _, err := ours.rx.Open(0, 0, intact((*tape)[0].Outgoing)); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

func TestRecordingsAreNeverFresh(t *testing.T) {
	p := newPair(t, saturated)
	p.channels = []int{0, 1}
	tape := p.record()
	replay := func() {
		t.Helper()
		p.tx.mustIgnore(t, *tape...)
		p.rx.mustIgnore(t, *tape...)
	}
	p.connect().run(3)
	replay()

	p.rx = newStation(3, saturated)
	replay()
	p.exchange()
	p.connect().run(3)
	replay()

	p.tx = newStation(4)
	replay()
	p.connect().run(3)
	replay()

	// Answering a recording, as a node does, neither makes it fresh nor upsets the real peer.
	recorded := slices.Clone(*tape)
	p.tx, p.rx = newStation(5), newStation(6)
	p.connect()
	if answered := p.answer(recorded); answered == 0 {
		t.Error("no recording was answered")
	}
	p.rx.mustIgnore(t, recorded...)
	if !p.exchange() {
		t.Error("the link did not survive")
	}
}

// answer has the receiver challenge each frame that it does not reject, and returns how many.
func (p *pair) answer(frames []flight) (answered int) {
	for _, f := range frames {
		if _, err := p.rx.Open(p.now, f.Channel, intact(f.Outgoing)); err == nil {
			p.build(p.rx, Challenge)
			answered++
		}
	}
	return answered
}

func TestNoFrameIsReportedTwice(t *testing.T) {
	p := newPair(t, saturated)
	p.channels = []int{0, 1}
	tape := p.record()
	p.connect()
	// These go unanswered, so they have long headers, which open whoever the peer is.
	for range 3 {
		p.turn(p.tx, p.rx, Data)
	}
	p.tx = newStation(3)
	p.connect()
	if answered := p.answer(*tape); answered > 0 {
		t.Errorf("%d frames of a former peer were answered", answered)
	}
	p.rx = newStation(4)
	if first, again := p.answer(*tape), p.answer(*tape); first == 0 || again > 0 {
		t.Errorf("a restarted receiver answered %d frames, and then %d", first, again)
	}
}

func TestOnlyALiveReceiverCanChallenge(t *testing.T) {
	p := newPair(t)
	tape := p.record()
	p.turn(p.tx, p.rx, Data)
	if got, _ := p.turn(p.rx, p.tx, Challenge); !got.Challenged || got.Fresh {
		t.Errorf("the challenge opens as %+v", got)
	}
	p.tx = newStation(3)
	p.build(p.tx, Data)
	p.tx.mustIgnore(t, *tape...)
}

func TestTheMemoryOfStrangersIsBounded(t *testing.T) {
	s := newStrangers(1)
	for id := range sessionID(3 * maxStrangers) {
		if s.hear(id, 0, 7); len(s.filters) > maxStrangers || !s.isReplay(id, 0, 7) || s.isReplay(id, 0, 8) {
			t.Fatalf("after session %d it holds %d", id, len(s.filters))
		}
	}
}

func TestAFrameHeldBackIsStaleAfterALaterOne(t *testing.T) {
	p := newPair(t, saturated).connect()
	p.channels = []int{1}
	held := p.build(p.tx, Data)
	p.channels = []int{0}
	p.exchange()
	p.rx.mustIgnore(t, flight{Outgoing: held[0]})
}

func TestFramesOfATurnOpenInAnyOrderOfChannels(t *testing.T) {
	p := newPair(t, saturated)
	p.channels = []int{0, 1, 2}
	p.exchange()
	for range 2 {
		frames := p.build(p.tx, Data)
		slices.SortStableFunc(frames, func(a, b Outgoing) int { return b.Channel - a.Channel })
		for _, f := range frames {
			if got, err := p.rx.Open(p.now, f.Channel, intact(f)); err != nil || !got.Fresh {
				t.Fatalf("got %+v, %v", got, err)
			}
		}
		p.turn(p.rx, p.tx, Ack)
	}
}

func TestRestartsNeverDuplicateOrCorrupt(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		// Each direction numbers its packets across restarts, and logs arrivals across them.
		var sent [2]int
		var got [2][]int
		seed := byte(0)
		start := func(side int) *station {
			seed++
			return newStation(seed, func(c *Config) {
				c.Source = func() []byte { sent[side]++; return numbered(sent[side], 700) }
				c.Deliver = func(packet []byte) {
					n := int(binary.BigEndian.Uint32(packet))
					if last := len(got[side]) - 1; !bytes.Equal(packet, numbered(n, 700)) || last >= 0 && n <= got[side][last] {
						rt.Fatalf("side %d got packet %d, perhaps corrupt, after %v", side, n, got[side])
					}
					got[side] = append(got[side], n)
				}
			})
		}
		p := newPair(t)
		p.tx, p.rx, p.airtime = start(0), start(1), 60e6
		p.air = loseShare(rapid.Float64Range(0, 0.5).Draw(rt, "loss"), rapid.Uint64().Draw(rt, "seed"))
		for _, event := range rapid.SliceOfN(rapid.IntRange(0, 7), 0, 60).Draw(rt, "events") {
			switch event {
			case 0:
				p.tx = start(0)
			case 1:
				p.rx = start(1)
			}
			p.exchange()
		}
		p.air = nil
		p.run(3)
		before := [2]int{len(got[0]), len(got[1])}
		p.run(10)
		if len(got[0]) == before[0] || len(got[1]) == before[1] {
			rt.Fatal("the link did not return")
		}
	})
}

func TestAReceiverRestartedBetweenExchangesCostsTwo(t *testing.T) {
	p := newPair(t, saturated).connect()
	p.rx = newStation(3)
	// The first turn has a short header, and is lost as any turn to an absent node is.
	if got, want := []bool{p.exchange(), p.exchange(), p.exchange()}, []bool{false, false, true}; !reflect.DeepEqual(got, want) {
		t.Errorf("acknowledged: %v, want %v", got, want)
	}
	if stats := p.tx.Stats(); stats.Peers != 2 || stats.Dropped.PeerRestarted == 0 {
		t.Errorf("stats are %+v", stats)
	}
}

func TestAFormerPeerThatNeverRestartedIsTakenOnAnew(t *testing.T) {
	p := newPair(t, saturated).connect()
	first := p.tx
	p.tx = newStation(3, saturated)
	p.connect()
	p.tx, p.rx.got = first, nil
	p.run(8)
	if len(p.rx.got) == 0 {
		t.Fatal("the link did not return")
	}
	checkNumbered(t, p.rx.got, int(binary.BigEndian.Uint32(p.rx.got[0])))
}

func TestClonedEndpointsShareNoNonce(t *testing.T) {
	type nonce struct {
		session sessionID
		counter uint64
	}
	seen := map[nonce]bool{}
	for range 200 {
		// The same config at the same time, as on a board with no clock.
		s := newStation(0, func(c *Config) { c.Random = nil })
		for range 5 {
			for _, f := range must(s.Build(0, Turn{Channels: []int{0, 1}, Airtime: maxAirtime})) {
				h := must(parseHeader(f.Bytes))
				seen[nonce{h.session, h.counter}] = true
			}
			s.Cancel()
		}
	}
	if len(seen) != 200*5*2 {
		t.Errorf("2000 frames used %d nonces", len(seen))
	}
}
