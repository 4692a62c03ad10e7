package node

import (
	"bytes"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func TestTapePlaysBackWhatItRecorded(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 20).Draw(t, "size")
		recorded, all := tape{ring: radio.MakeSamples(radio.CS8, size)}, radio.Samples{Format: radio.CS8}
		for _, n := range rapid.SliceOf(rapid.IntRange(0, size)).Draw(t, "pieces") {
			piece := radio.Samples{Format: radio.CS8, Bytes: rapid.SliceOfN(rapid.Byte(), 2*n, 2*n).Draw(t, "samples")}
			recorded.record(piece)
			all.Bytes = append(all.Bytes, piece.Bytes...)
			if recorded.length != min(all.Len(), size) {
				t.Fatalf("it holds %d of %d samples", recorded.length, all.Len())
			}
			ago := rapid.IntRange(0, recorded.length).Draw(t, "ago")
			got := radio.MakeSamples(radio.CS8, rapid.IntRange(0, recorded.length-ago).Draw(t, "length"))
			recorded.play(got, ago)
			if want := all.Slice(all.Len()-ago-got.Len(), all.Len()-ago); !bytes.Equal(got.Bytes, want.Bytes) {
				t.Fatalf("got %x, want %x", got.Bytes, want.Bytes)
			}
		}
	})
}

func TestHindsightKnowsOnlyWhatItHasJustHeardWhole(t *testing.T) {
	scenario, err := config.ParseScenario("test", `channel = [{ frequency = "915MHz", bandwidth = "200kHz" }]`, nil)
	must(t, err)
	air, err := hwsim.NewAir(hwsim.Config{Clock: &hwsim.VirtualClock{}})
	must(t, err)
	rx, err := air.NewRadio(hwsim.Ideal())
	must(t, err)
	b, err := budget.New(&scenario.Common, budget.OneRadio(rx.Info()))
	must(t, err)
	h, err := newHindsight(rx, b, scenario.Bands(), macconfig.Detector(&scenario.Common))
	must(t, err)

	const millisecond = time.Millisecond
	step := radio.MakeSamples(b.Main.Format, int(b.Main.SampleRate.Samples(millisecond)))
	for _, c := range []struct {
		name               string
		lost               bool
		gap, listen, frame time.Duration
		want               mac.State
	}{
		{name: "before the floor is known", listen: 100 * millisecond, want: mac.Unknown},
		{name: "once it is", listen: 200 * millisecond, want: mac.Free},
		{name: "before the longest frame", frame: 50 * millisecond, want: mac.Free},
		{name: "further back", frame: 60 * millisecond, want: mac.Unknown},
		{name: "across a gap", gap: millisecond, listen: 11 * millisecond, frame: 10 * millisecond, want: mac.Unknown},
		{name: "after it", listen: 10 * millisecond, frame: 10 * millisecond, want: mac.Free},
		{name: "with an old floor", gap: floorLife + time.Second, listen: 100 * millisecond, want: mac.Unknown},
		{name: "with a new one", listen: 200 * millisecond, want: mac.Free},
		{name: "after the radio was lost", lost: true, listen: 100 * millisecond, want: mac.Unknown},
	} {
		if c.lost {
			h.forget()
		}
		must(t, h.Wait(t.Context(), h.Now()+c.gap))
		for range c.listen / millisecond {
			_, err := h.Receive(t.Context(), b.Tunings[0].Center, h.Now(), step)
			must(t, err)
		}
		if got := h.before(0, radio.Span{Start: h.Now() - c.frame, End: h.Now()}).State; got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
