//go:build system && linux

package soak

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
)

// audit holds what the air saw against what the transmitters recorded. Its times are from the Unix
// epoch, so no process is trusted to convert another's.
type audit struct {
	// oldest is the greatest age that the settings allow a sensing when the pair is still sending.
	oldest time.Duration
	// sensings holds each channel's, in order.
	sensings map[int][]sensing
	// unrecorded runs from the last line of each killed transmitter until its bursts must have ended.
	unrecorded []radio.Span
}

type sensing struct {
	radio.Span
	free bool
	// cleared is the end of the last decision to send that rested on it.
	cleared time.Duration
}

// clockError allows for the processes' readings of the host's clock.
const clockError = time.Millisecond

// read adds one transmitter's record. Records must be added in order.
func (a *audit) read(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var origin, last time.Duration
	for raw := range bytes.Lines(text[:bytes.LastIndexByte(text, '\n')+1]) {
		var line struct {
			Type, State, Action string
			Origin              time.Time
			Start               float64 `json:"start_s"`
			End                 float64 `json:"end_s"`
			Channel             int
			Channels            json.RawMessage
		}
		if err := json.Unmarshal(raw, &line); err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		span := radio.Span{Start: origin + seconds(line.Start), End: origin + seconds(line.End)}
		last = max(last, span.Start)
		switch {
		case line.Type == "header":
			origin = time.Duration(line.Origin.UnixNano())
		case line.Type == "sensing":
			a.sensings[line.Channel] = append(a.sensings[line.Channel], sensing{Span: span, free: line.State == "free"})
		case line.Action == "send":
			var channels []int
			if err := json.Unmarshal(line.Channels, &channels); err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			for _, channel := range channels {
				if past := a.sensings[channel]; len(past) > 0 {
					past[len(past)-1].cleared = max(past[len(past)-1].cleared, span.End)
				}
			}
		case line.Type == "end":
			return
		}
	}
	a.unrecorded = append(a.unrecorded, radio.Span{Start: last, End: last + a.oldest})
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// fault says why a stretch of airtime should not have been, or returns "".
func (a *audit) fault(use hwsim.Airtime) string {
	past := a.sensings[use.Channel]
	n := sort.Search(len(past), func(i int) bool { return past[i].End > use.Start })
	if n == 0 {
		return "the channel had never been sensed"
	}
	switch latest := past[n-1]; {
	case !latest.free:
		return "the latest sensing did not find the channel free"
	case use.End-latest.Start > a.oldest+clockError:
		return fmt.Sprintf("the latest sensing was %v old by its end", use.End-latest.Start)
	case use.End > latest.cleared+clockError:
		return fmt.Sprintf("it ended %v after the time that was cleared", use.End-max(latest.cleared, latest.End))
	}
	return ""
}

// check judges a witness's lines. It returns how many there were, and how many of them cannot be
// judged because a kill took the end of the record.
func (a *audit) check(t *testing.T, testimony string) (stretches, unjudged int) {
	for line := range strings.Lines(testimony) {
		var use hwsim.Airtime
		if _, err := fmt.Sscan(line, &use.Site, &use.Channel, &use.Start, &use.End); err != nil {
			t.Fatalf("the witness said %q: %v", line, err)
		}
		stretches++
		switch fault := a.fault(use); {
		case fault == "":
		case slices.ContainsFunc(a.unrecorded, func(s radio.Span) bool { return s.Start <= use.Start && use.End <= s.End }):
			unjudged++
		default:
			t.Errorf("the %s sent on channel %d at %s for %v, but %s",
				use.Site, use.Channel, time.Unix(0, int64(use.Start)).Format("15:04:05.000"), use.Length(), fault)
		}
	}
	return stretches, unjudged
}

func TestSystemSoakAuditFindsStaleBursts(t *testing.T) {
	ms := func(start, end int) radio.Span {
		return radio.Span{Start: time.Duration(start) * time.Millisecond, End: time.Duration(end) * time.Millisecond}
	}
	a := audit{oldest: 500 * time.Millisecond, sensings: map[int][]sensing{0: {
		{Span: ms(100, 110), free: true, cleared: 300 * time.Millisecond},
		{Span: ms(400, 410), cleared: time.Second},
		{Span: ms(1000, 1010), free: true, cleared: time.Hour},
	}}}
	for span, want := range map[radio.Span]string{
		ms(120, 300): "", ms(1020, 1500): "",
		ms(50, 60): "never", ms(120, 305): "cleared", ms(420, 430): "free", ms(1400, 1505): "old",
	} {
		if got := a.fault(hwsim.Airtime{Span: span}); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("a burst in %v: %q, want %q", span, got, want)
		}
	}
}
