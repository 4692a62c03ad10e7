package store_test

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/renameio/v2"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/store"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

var (
	channels       = []radio.Band{{Center: 915.25 * radio.MHz, Width: 200 * radio.KHz}}
	slottedStore   = store.Store{Path: "testdata/slotted-v1.json", Protocol: config.Slotted, Slot: 40 * time.Millisecond, Channels: channels}
	unslottedStore = store.Store{Path: "testdata/unslotted-v1.json", Protocol: config.UnslottedMulti, Channels: channels}
)

// holding returns a store like slottedStore whose file has the given text.
func holding(t testing.TB, text string) store.Store {
	s := slottedStore
	s.Path = filepath.Join(t.TempDir(), "state.json")
	if err := os.WriteFile(s.Path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return s
}

func fixture(t testing.TB) string {
	text, err := os.ReadFile(slottedStore.Path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestLoadRemovesWhatAKilledSaveLeft(t *testing.T) {
	s := holding(t, fixture(t))
	dir := filepath.Dir(s.Path)
	pending, err := renameio.NewPendingFile(s.Path, renameio.WithTempDir(dir))
	if err != nil {
		t.Fatal(err)
	}
	pending.Close()
	others := []string{".state.json", ".state.json1", ".state.json.swp", ".other.json4244564154844149448", "state.json.unused"}
	for _, name := range others {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if learned, err := s.Load(); learned == nil {
		t.Fatal(err)
	}
	left, _ := os.ReadDir(dir)
	if _, err := os.Stat(pending.Name()); err == nil || len(left) != len(others)+1 {
		t.Errorf("left %v; want only %s gone", left, pending.Name())
	}
}

// Every later release must open these files whole.
func TestVersion1OpensWholeAndSurvivesASave(t *testing.T) {
	for _, c := range []struct {
		store store.Store
		want  node.Learned
	}{
		{slottedStore, node.Learned{Slotted: []slotted.Estimate{{P01: 0.21, P11: 0.79, FromBusy: 480.5, FromFree: 510.25, Coupling: -0.125, Sensed: 1000, Free: 515}}}},
		{unslottedStore, node.Learned{Unslotted: []unslotted.Learned{{MeanFree: 5 * time.Second, MeanBusy: time.Second, FreePeriods: 120.5, BusyPeriods: 119.5, Trim: 0.875}}}},
	} {
		copied := c.store
		copied.Path = filepath.Join(t.TempDir(), "new", "state.json")
		if got, err := copied.Load(); got != nil || err != nil {
			t.Errorf("with no file: got %v, %v", got, err)
		}
		if err := copied.Save(c.want); err != nil {
			t.Fatal(err)
		}
		for _, s := range []store.Store{c.store, copied} {
			if got, err := s.Load(); err != nil || !reflect.DeepEqual(*got, c.want) {
				t.Errorf("%s: got %+v, %v", s.Path, got, err)
			}
		}
	}
}

func TestUnusableFilesAreExplained(t *testing.T) {
	good := fixture(t)
	for want, text := range map[string]string{
		"damaged":             good[:len(good)/2],
		"later cogmac":        `{"format": "cogmac-state", "version": 2, "channels": "of another shape"}`,
		"not a cogmac state":  `{"version": 1}`,
		`"unslotted-single"`:  strings.Replace(good, `"slotted",`, `"unslotted-single",`, 1),
		"slots of 50ms":       strings.Replace(good, "40000000", "50000000", 1),
		"916.25MHz:200kHz in": strings.Replace(good, "915250000", "916250000", 1),
		"0 channels":          good[:strings.Index(good, "[")] + "[]}",
		"holds nothing":       strings.Replace(good, `"slotted": {`, `"other": {`, 1),
		"limit of 4MiB":       good + strings.Repeat(" ", 4<<20),
		"binary":              "\x01\x02\x03\x04\x05\x00\x00\x07",
	} {
		if _, err := holding(t, text).Load(); !errors.Is(err, store.ErrUnusable) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want ErrUnusable that says %q", err, want)
		}
	}
}

func TestSettingAsideOverwritesNothing(t *testing.T) {
	s := holding(t, "first")
	first, err := s.SetAside()
	if err = errors.Join(err, os.WriteFile(s.Path, []byte("second"), 0o600)); err != nil {
		t.Fatal(err)
	}
	second, err := s.SetAside()
	if first != s.Path+".unused" || second != first+".1" {
		t.Errorf("the names are %s and %s", first, second)
	}
	for name, want := range map[string]string{first: "first", second: "second"} {
		if got, _ := os.ReadFile(name); string(got) != want || err != nil {
			t.Errorf("%s holds %q, want %q (%v)", name, got, want, err)
		}
	}
}

func TestANamedPipeIsRefusedAndNotWaitedFor(t *testing.T) {
	s := slottedStore
	s.Path = filepath.Join(t.TempDir(), "state.json")
	if err := syscall.Mkfifo(s.Path, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Load(); err == nil || errors.Is(err, store.ErrUnusable) || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("got %v", err)
	}
}
