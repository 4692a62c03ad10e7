package link

import (
	"bytes"
	"crypto/aes"
	"encoding/hex"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/test/property"
)

// The conversation that testdata/frames-v1.txt holds, on channel 3.
const (
	vectorTX, vectorRX           sessionID = 0xa0a1a2a3a4a5a6a7, 0xb0b1b2b3b4b5b6b7
	vectorTXCount, vectorRXCount           = 1<<62 | 0x100, 1<<62 | 0x200
)

var vectors = []struct {
	header
	body
}{
	{header{kind: Data, long: true, session: vectorTX, counter: vectorTXCount}, body{control: []byte("plan")}},
	{header{kind: Challenge, long: true, session: vectorRX, counter: vectorRXCount, echo: vectorTXCount}, body{control: []byte{}}},
	{
		header{kind: Data, long: true, session: vectorTX, counter: vectorTXCount + 1, echo: vectorRXCount},
		body{control: []byte("plan"), snr: encodeSNR(25), backlog: encodeBacklog(7), chunks: []chunk{{0, []byte("\x00\x05hello")}}},
	},
	{
		header{kind: Data, session: vectorTX, counter: vectorTXCount + 2},
		body{remaining: 70 * time.Millisecond, control: []byte{}, backlog: encodeBacklog(5000), chunks: []chunk{{9, []byte("you")}, {7, []byte("\x00\x03")}}},
	},
	{
		header{kind: Ack, session: vectorRX, counter: vectorRXCount + 1},
		body{control: []byte{}, snr: encodeSNR(7.25), disturbed: true, ack: acknowledgement{through: 7, islands: spans{{2, 5}, {300, 20000}}, partial: true}},
	},
	{header{kind: RTS, session: vectorTX, counter: vectorTXCount + 3}, body{control: []byte{1}}},
	{header{kind: CTS, session: vectorRX, counter: vectorRXCount + 2}, body{control: []byte{2}}},
}

// TestVectors pins version 1 of the air format. The stored frames were sealed with Python's
// cryptography package.
func TestVectors(t *testing.T) {
	text, err := os.ReadFile("testdata/frames-v1.txt")
	if err != nil {
		t.Fatal(err)
	}
	stored := map[string][][]byte{}
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); fields[0] != "#" {
			stored[fields[0]] = append(stored[fields[0]], must(hex.DecodeString(fields[2])))
		}
	}
	for mode, key := range map[string]Key{"encrypted": testKey, "clear": testKey, "keyless": {}} {
		rx := newStation(0, func(c *Config) {
			c.Pair, c.Key, c.AuthenticateOnly = "cogmac", key, mode == "clear"
			c.Random = bytes.NewReader(must(hex.DecodeString("b0b1b2b3b4b5b6b7" + "0000000000000800")))
		})
		for i, v := range vectors {
			v.clear = mode != "encrypted"
			s, r := newKeying(key, "cogmac", rx.config.Channels).sealerOf(v.session), route{3, v.session ^ vectorTX ^ vectorRX}
			frame := s.seal(v.header, r, v.body.append(nil))
			if i >= len(stored[mode]) || !bytes.Equal(frame, stored[mode][i]) {
				t.Errorf("this is not the stored frame:\n%s %v %x", mode, v.kind, frame)
				continue
			}
			data, _ := s.open(v.header, r, frame)
			if got, ok := parseBody(data); !ok || !reflect.DeepEqual(got, v.body) {
				t.Errorf("%s frame %d opens as %+v", mode, i, got)
			}
			if v.session == vectorTX {
				if got, err := rx.Open(0, 3, intact(Outgoing{Bytes: frame})); err != nil || got.Fresh != (i > 0) {
					t.Errorf("%s frame %d opens as %+v, %v", mode, i, got, err)
				}
			} else if v.kind == Challenge {
				if got := must(rx.Build(0, Turn{Challenge, []int{3}, time.Second, nil})); !bytes.Equal(got[0].Bytes, frame) {
					t.Errorf("%s: the challenge is %x", mode, got[0].Bytes)
				}
			}
		}
		if got := fmt.Sprintf("%s", rx.got); got != "[hello you]" {
			t.Errorf("%s: delivered %s", mode, got)
		}
	}
}

// TestSealingStaysInsideItsBuffer keeps frames of every size side by side on the heap, where a
// write past the end of one lands on the start of another.
func TestSealingStaysInsideItsBuffer(t *testing.T) {
	s, h := newKeying(testKey, "test", nil).sealerOf(1), header{counter: 1}
	for size := range 100 {
		frames := make([][]byte, 200)
		for round := range 2 {
			// The second round refills every other place, in front of a frame that stays.
			for i := 0; i < len(frames); i += round + 1 {
				frames[i] = s.seal(h, route{}, make([]byte, size))
			}
			for i := 0; round == 0 && i < len(frames); i += 2 {
				frames[i] = nil
			}
			if len(frames[1])%aes.BlockSize == 0 {
				runtime.GC()
			}
		}
		for _, frame := range frames {
			if _, ok := s.open(h, route{}, frame); !ok {
				t.Fatalf("a frame of %d bytes became %x", len(frame), frame)
			}
		}
	}
}

func TestSpansAgainstABitmap(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var set spans
		var bits [65]bool
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			start := rapid.Uint64Range(0, 64).Draw(t, "start")
			s, adding := span{start, rapid.Uint64Range(start, 64).Draw(t, "end")}, rapid.Bool().Draw(t, "add")
			if got, want := set.overlaps(s), slices.Contains(bits[s.start:s.end], true); got != want {
				t.Fatalf("%v overlaps %v: %v", set, s, got)
			}
			if adding {
				set.add(s)
			} else {
				set.remove(s)
			}
			for i := s.start; i < s.end; i++ {
				bits[i] = adding
			}
			var want spans
			for i := range uint64(64) {
				if bits[i] && (i == 0 || !bits[i-1]) {
					want = append(want, span{i, i + uint64(slices.Index(bits[i:], false))})
				}
			}
			if !slices.Equal(set, want) {
				t.Fatalf("got %v, want %v", set, want)
			}
		}
	})
}

// FuzzOpen feeds an endpoint what anyone can send.
func FuzzOpen(f *testing.F) {
	recorded := newPair(f, saturated)
	recorded.airtime = 10 * time.Millisecond
	tape := recorded.record()
	recorded.connect().run(1)
	for _, frame := range *tape {
		f.Add(frame.Bytes)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		recorded.rx.mustIgnore(t, flight{Outgoing: Outgoing{Bytes: frame}})
	})
}

// FuzzBody feeds an endpoint what a peer with the key can send, which without a key is anyone.
func FuzzBody(f *testing.F) {
	sample := body{
		control: []byte("plan"), snr: 100, backlog: 90,
		ack:    acknowledgement{through: 10, islands: spans{{5, 300}, {400, 20000}}, partial: true},
		chunks: []chunk{{0, []byte("\x00\x02hi")}, {100, []byte("later")}},
	}
	f.Add(sample.append(nil), (&body{}).append(nil))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		p := newPair(t)
		p.rx, p.airtime = newStation(2, saturated), 30*time.Millisecond
		p.connect()
		for _, data := range [][]byte{first, second} {
			if parsed, ok := parseBody(data); ok {
				if again, ok := parseBody(parsed.append(nil)); !ok || !reflect.DeepEqual(parsed, again) {
					t.Fatalf("%+v became %+v", parsed, again)
				}
			}
			s := &p.tx.session
			frame := s.sealer.seal(header{counter: s.next}, route{0, p.rx.session.id}, data)
			s.next++
			_, _ = p.rx.Open(p.now, 0, intact(Outgoing{Bytes: frame}))
			p.build(p.rx, Ack)
		}
		if held := len(p.rx.peer.in.buffer); held > window+lengthSize+maxPacket {
			t.Fatalf("%d bytes are held", held)
		}
	})
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryStaysFlatAtTenTimesCapacity(t *testing.T) {
	const capacity = 100_000 // bytes a second, which is more than the top rate gives
	for name, loss := range map[string]float64{"lossy": 0.1, "peer gone": 1} {
		p := newPair(t).connect()
		p.air = loseShare(loss, 1)
		packet, offered := numbered(0, 1000), 0
		overload := func(length time.Duration) {
			for end := p.now + length; p.now < end; p.rx.got = nil {
				for ; float64(offered) < 10*capacity*p.now.Seconds(); offered += len(packet) {
					p.tx.Send(p.now, packet)
				}
				p.exchange()
			}
		}
		overload(time.Minute)
		early := liveHeap()
		overload(9 * time.Minute)
		grown, stats := liveHeap()-early, p.tx.Stats()
		t.Logf("%s: from 1 to 10 minutes, with %d MB offered, the heap grew by %d kB", name, offered/1e6, grown/1000)
		if grown > 200_000 || stats.QueuedBytes > defaultQueueBytes || stats.Dropped.QueueFull < uint64(offered/len(packet))*8/10 {
			t.Errorf("%s: the stats are %+v", name, stats)
		}
	}
}

func BenchmarkExchange(b *testing.B) {
	p := newPair(b, saturated).connect()
	for b.Loop() {
		p.exchange()
		p.rx.got = nil
	}
	b.SetBytes(int64(p.rx.Stats().BytesDelivered) / int64(b.N))
}
