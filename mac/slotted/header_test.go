package slotted

import (
	"bytes"
	"encoding/hex"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/test/property"
)

// These bytes cross the air, so they may never change. They were worked out from docs/slotted.md.
func TestHeaderVectors(t *testing.T) {
	for _, c := range []struct {
		channels  int
		slot, age int64
		list      []int
		header    string
		listensOn []int // in that slot and the next few
	}{
		{5, 37, 0, []int{4, 1, 1, 2}, "07034c04", []int{4, 1, 1, 2, 4, 1}},
		{5, 29, 14, []int{3, 0, 2}, "1de2018300", []int{2, 3, 3, 2, 4, 3, 0, 1, 1, 1, 1, 1, 1, 2}},
		{5, 11, 500, []int{3}, "0bc002", []int{1, 2, 2, 2, 2, 2, 2, 3}},
		{1, 9, 0, []int{0}, "0100", []int{0, 0}},
		{640, 300, 1, []int{639, 256}, "ac02117f0204", []int{256, 639}},
	} {
		s, p := newSchedule(c.channels), plan{start: c.slot - c.age}
		for _, channel := range c.list {
			p.add(channel)
		}
		header := s.appendHeader(nil, &p, c.slot)
		if got := hex.EncodeToString(header); got != c.header {
			t.Errorf("%+v: the header is %s", c, got)
		}
		rx, err := NewReceiver(c.channels)
		must(t, err)
		must(t, rx.Heard(header))
		for i, want := range c.listensOn {
			if got := rx.Channel(); got != want {
				t.Errorf("%s: after %d slots the receiver is on %d, want %d", c.header, i, got, want)
			}
			rx.Missed()
		}
	}
}

func TestReceiverIsWhereThePlanSaysForEver(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.OneOf(rapid.IntRange(1, 9), rapid.IntRange(1, MaxChannels)).Draw(t, "channels")
		s := newSchedule(n)
		slot := rapid.Int64Range(0, 1<<50).Draw(t, "slot")
		p := plan{start: slot - rapid.Int64Range(0, 2*s.sweepEnd).Draw(t, "age")}
		for _, channel := range rapid.SliceOfN(rapid.IntRange(0, n-1), 1, int(s.listEnd)).Draw(t, "list") {
			p.add(channel)
		}
		header := s.appendHeader(nil, &p, slot)
		if len(header) > MaxHeaderSize(n) {
			t.Fatalf("the header has %d bytes, and the most is said to be %d", len(header), MaxHeaderSize(n))
		}
		rx := Receiver{schedule: s}
		if err := rx.Heard(header); err != nil {
			t.Fatal(err)
		}
		for _, skip := range rapid.SliceOfN(rapid.OneOf(rapid.Int64Range(0, 3), rapid.Int64Range(0, 1<<40)), 1, 20).Draw(t, "skips") {
			rx.Skip(skip)
			slot += skip
			if rx.Channel() != s.channel(&p, slot) || rx.Synchronised() != s.live(&p, slot) {
				t.Fatalf("in slot %d the receiver is on %d, want %d", slot, rx.Channel(), s.channel(&p, slot))
			}
		}
	})
}

func TestBadHeadersAreRefused(t *testing.T) {
	for name, header := range map[string]string{
		"empty": "", "no plan": "07", "slot past the cycle": "1e0000", "age past the dwell": "07f002",
		"list cut short": "07034c", "list too long": "07034c0400", "no such channel": "070005",
		"list in the dwell": "07c00200", "endless number": "ffffffffffffffffffffff",
	} {
		rx, err := NewReceiver(5)
		must(t, err)
		data, err := hex.DecodeString(header)
		must(t, err)
		if before := *rx; rx.Heard(data) == nil || *rx != before {
			t.Errorf("%s: was accepted, or moved the receiver", name)
		}
	}
}

func FuzzHeard(f *testing.F) {
	f.Add(uint16(4), []byte{0x07, 0x03, 0x4c, 0x04})
	f.Add(uint16(639), []byte{0xac, 0x02, 0x11, 0x7f, 0x02, 0x04})
	f.Add(uint16(0), bytes.Repeat([]byte{0x80}, 12))
	f.Fuzz(func(t *testing.T, extra uint16, header []byte) {
		n := 1 + int(extra)%MaxChannels
		rx, err := NewReceiver(n)
		must(t, err)
		if before := *rx; rx.Heard(header) != nil && *rx != before {
			t.Fatal("a bad header moved the receiver")
		}
		for range 3 * maxListed {
			if channel := rx.Channel(); channel < 0 || channel >= n {
				t.Fatalf("the receiver is on channel %d of %d", channel, n)
			}
			rx.Missed()
		}
	})
}
