package node

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
)

func TestTapePlaysBackWhatItRecorded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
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
