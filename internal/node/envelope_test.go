package node

import (
	"bytes"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

// These bytes are part of the air format.
func TestEnvelopeVector(t *testing.T) {
	e := envelope{answer: radio.Span{Start: 640 * time.Microsecond, End: 9600 * time.Microsecond}, mark: 20 * time.Millisecond}
	want := []byte{0x0a, 0x8c, 0x01, 0xa0, 0x9c, 0x01}
	if got := e.bytes(); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	if got, rest, err := parseEnvelope(append(want, 7)); got != e || !bytes.Equal(rest, []byte{7}) || err != nil {
		t.Errorf("got %+v, %x, %v", got, rest, err)
	}
}

func TestEnvelopeNeverWidensTheAnswer(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		draw := func(name string, most time.Duration) time.Duration {
			return time.Duration(rapid.Int64Range(0, int64(most)).Draw(t, name))
		}
		start := draw("start", time.Minute)
		e := envelope{answer: radio.Span{Start: start, End: start + 2*answerUnit + draw("length", time.Minute)}, mark: draw("mark", 4*time.Minute)}
		sealed := e.bytes()
		got, _, err := parseEnvelope(sealed)
		if err != nil || len(sealed) > budget.EnvelopeBytes || (got.mark-e.mark).Abs() > markUnit ||
			got.answer.Start < e.answer.Start || got.answer.End > e.answer.End || got.answer.Length() < e.answer.Length()-2*answerUnit {
			t.Fatalf("%+v became %x and then %+v, %v", e, sealed, got, err)
		}
	})
}

func FuzzParseEnvelope(f *testing.F) {
	f.Add([]byte{0x0a, 0x8c, 0x01, 0xa0, 0x9c, 0x01, 7})
	f.Add(bytes.Repeat([]byte{0xff}, 12))
	f.Fuzz(func(t *testing.T, control []byte) {
		e, rest, err := parseEnvelope(control)
		if err != nil {
			return
		}
		if again, _, _ := parseEnvelope(e.bytes()); again != e || e.answer.Length() < 0 || e.mark < 0 || len(rest) > len(control)-3 {
			t.Errorf("%x gave %+v, and then %+v", control, e, again)
		}
	})
}
