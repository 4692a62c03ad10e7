package unslotted_test

import (
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/unslotted"
)

var searchTiming = unslotted.Timing{Sensing: sensingTime, Handshake: 20 * time.Millisecond}

func newReceiver(t testing.TB, channels int) *unslotted.Receiver {
	t.Helper()
	rx, err := unslotted.NewReceiver(channels, searchTiming)
	if err != nil {
		t.Fatal(err)
	}
	return rx
}

// These bytes are part of the air format: a hold of 500 ms, steps of 30 ms, and the order 3, 0, 200.
var storedControl = []byte{0xa0, 0xc2, 0x1e, 0xb0, 0xea, 0x01, 3, 0, 0xc8, 0x01}

func TestReceiverFollowsTheStoredControl(t *testing.T) {
	rx := newReceiver(t, 201)
	if err := rx.Called(7, storedControl, time.Second); err != nil {
		t.Fatal(err)
	}
	var got []unslotted.Watch
	for now := time.Second; len(got) < 5; now = got[len(got)-1].Until {
		got = append(got, rx.Next(now))
	}
	const ms = time.Millisecond
	want := []unslotted.Watch{
		{Channel: 7, From: 1000 * ms, Until: 1500 * ms},
		{Channel: 3, From: 1500 * ms, Until: 1530 * ms, Searching: true},
		{Channel: 0, From: 1530 * ms, Until: 1560 * ms, Searching: true},
		{Channel: 200, From: 1560 * ms, Until: 1590 * ms, Searching: true},
		{Channel: 0, From: 1590 * ms, Until: 1620 * ms, Searching: true},
	}
	if !slices.Equal(got, want) || rx.Synchronised(time.Minute) {
		t.Errorf("got %+v", got)
	}
}

// meeting runs searches between two ends whose clocks differ.
type meeting struct {
	tx  *unslotted.Transmitter
	rx  *unslotted.Receiver
	now time.Duration
	// deaf is a channel on which the receiver hears nothing, or -1.
	deaf int
	// lostRTS and lostCTS are how many of each are still to be lost.
	lostRTS, lostCTS int
}

const receiverAhead = 12345 * time.Millisecond

func newMeeting(t *testing.T, channels int) *meeting {
	c := unguarded(paperConfig(unslotted.SingleChannel, 0.05, channels))
	c.Timing = searchTiming
	return &meeting{tx: newTransmitter(t, c), rx: newReceiver(t, channels), deaf: -1}
}

// search goes on until a call is answered, lets the hold pass, and returns how many steps it took.
func (m *meeting) search(t *testing.T) (steps int) {
	t.Helper()
	for steps < 1000 {
		switch step := m.tx.Next(m.now); step.Action {
		case unslotted.Sense:
			steps++
			m.tx.Sensed(mac.Free, step.From)
			m.now = step.From + sensingTime
		case unslotted.Call:
			m.now = step.Until
			if m.handshake(t, step) {
				m.tx.Answered()
				m.now = m.tx.Next(m.now).Until
				return steps
			}
		default:
			t.Fatalf("%+v in a search", step)
		}
	}
	t.Fatal("the ends never met")
	return steps
}

func (m *meeting) handshake(t *testing.T, call unslotted.Step) bool {
	if m.rx.Next(call.From+receiverAhead).Channel != call.Channel || call.Channel == m.deaf {
		return false
	}
	if m.lostRTS--; m.lostRTS >= 0 {
		return false
	}
	if err := m.rx.Called(call.Channel, call.Control, call.Until+receiverAhead); err != nil || len(call.Control) > unslotted.MaxControlSize(5) {
		t.Fatalf("control %x: %v", call.Control, err)
	}
	m.lostCTS--
	return m.lostCTS < 0
}

func TestSearchRecovers(t *testing.T) {
	const channels = 5
	for name, c := range map[string]struct {
		upset func(*meeting)
		most  int
	}{
		"from nothing":              {func(*meeting) {}, 1},
		"from a lost CTS":           {func(m *meeting) { m.lostCTS = 1 }, 2},
		"from a lost RTS":           {func(m *meeting) { m.lostRTS = 1 }, 3},
		"from two lost CTSs":        {func(m *meeting) { m.lostCTS = 2 }, 2 * channels},
		"from many lost RTSs":       {func(m *meeting) { m.lostRTS = 20 }, 100},
		"from a frozen transmitter": {func(m *meeting) { m.now += time.Minute }, 2 * channels},
		"from a late transmitter":   {func(m *meeting) { m.now += 70 * time.Millisecond }, 1},
		"from a new receiver":       {func(m *meeting) { m.rx = newReceiver(t, channels) }, 3 * channels},
		"from a new transmitter":    {func(m *meeting) { m.tx = newMeeting(t, channels).tx }, 6 * channels},
	} {
		m := newMeeting(t, channels)
		m.search(t)
		c.upset(m)
		if first, next := m.search(t), m.search(t); first > c.most || next != 1 {
			t.Errorf("%s: took %d steps and then %d, want at most %d and then 1", name, first, next, c.most)
		}
	}
}

func TestChannelThatTheReceiverCannotUseIsSoonLeftAlone(t *testing.T) {
	for deaf := range 2 {
		m := newMeeting(t, 2)
		m.search(t)
		m.deaf = deaf
		steps := 0
		for range 100 {
			steps += m.search(t)
		}
		if steps > 110 {
			t.Errorf("100 searches took %d steps with the receiver deaf on channel %d", steps, deaf)
		}
	}
}

func TestMissingAcksEndAHold(t *testing.T) {
	s := script{Transmitter: newTransmitter(t, unguarded(paperConfig(unslotted.SingleChannel, 0.05, 1))), sense: always(mac.Free)}
	for s.step().Action != unslotted.Call {
		continue
	}
	for i, heard := range []bool{false, true, false, false} {
		if step := s.Next(s.now); step.Action != unslotted.Send {
			t.Fatalf("turn %d: %+v", i, step)
		}
		s.Acknowledged(heard)
	}
	if step := s.Next(s.now); step.Action != unslotted.Wait {
		t.Errorf("after two missing ACKs: %+v", step)
	}
}

func FuzzControl(f *testing.F) {
	f.Add(storedControl)
	f.Add([]byte{0, 0, 0})
	f.Fuzz(func(t *testing.T, control []byte) {
		const channels = 201
		rx := newReceiver(t, channels)
		if err := rx.Called(7, storedControl, 0); err != nil {
			t.Fatal(err)
		}
		const searching = 510 * time.Millisecond
		before := rx.Next(searching)
		if err := rx.Called(0, control, 0); err != nil && rx.Next(searching) != before {
			t.Fatalf("refused with %v, but moved", err)
		}
		for i, now := 0, time.Duration(0); i < 2*channels+20; i++ {
			watch := rx.Next(now)
			if watch.Channel < 0 || watch.Channel >= channels || watch.Until <= now {
				t.Fatalf("at %v: %+v", now, watch)
			}
			now = watch.Until
		}
	})
}
