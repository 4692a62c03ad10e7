package store

import (
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
)

func FuzzParse(f *testing.F) {
	for _, name := range []string{"testdata/slotted-v1.json", "testdata/unslotted-v1.json"} {
		content, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content)
	}
	channels := []radio.Band{{Center: 915.25 * radio.MHz, Width: 200 * radio.KHz}}
	slotted := Store{Protocol: config.Slotted, Slot: 40 * time.Millisecond, Channels: channels}
	unslotted := Store{Protocol: config.UnslottedMulti, Channels: channels}
	f.Fuzz(func(t *testing.T, content []byte) {
		if got, err := slotted.parse(content); err == nil && (len(got.Slotted) != 1 || got.Unslotted != nil) {
			t.Errorf("a slotted node got %+v", got)
		}
		if got, err := unslotted.parse(content); err == nil && (len(got.Unslotted) != 1 || got.Slotted != nil) {
			t.Errorf("an un-slotted node got %+v", got)
		}
	})
}
