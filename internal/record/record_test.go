package record

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

const ms = time.Millisecond

var (
	channel = radio.Band{Center: 915.25 * radio.MHz, Width: 200 * radio.KHz}
	quiet   = slog.New(slog.DiscardHandler)
)

func nodeFile(t *testing.T, iq bool, limit units.Size) *config.Node {
	return &config.Node{
		Common: config.Common{Text: "role = \"transmitter\"\n", Channels: []config.Channel{{Band: channel}}},
		Name:   "../a node", Record: config.Record{Directory: t.TempDir(), IQ: iq, MaxSize: limit},
	}
}

func info() radio.Info {
	i := hwsim.Realistic().Info()
	i.Origin = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	return i
}

func begin(t *testing.T, file *config.Node) *Recorder {
	t.Helper()
	r, err := Start(file, info(), 7, quiet)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// oneSlot tells a recorder of a slot's work.
func oneSlot(r *Recorder) {
	sensed, sent := radio.Span{Start: 0, End: ms}, radio.Span{Start: 2 * ms, End: 4 * ms}
	r.Received(915*radio.MHz, sensed, radio.MakeSamples(radio.CS8, 2000))
	r.Sensed(node.Sensing{Span: sensed, State: mac.Free, Power: -43.5, Threshold: -42.25})
	r.Decided(node.Decision{Action: node.ActionSend, Channels: []int{0}, Span: radio.Span{Start: ms, End: 40 * ms}})
	r.Transmitted(radio.Burst{Center: 915 * radio.MHz, Bands: []radio.Band{channel}, Samples: slices.Repeat([]complex64{0.5}, 4000)}, sent)
	r.Sent(node.Burst{Kind: link.Data, Span: sent, Channels: []int{0}, Frames: []link.Outgoing{{Bytes: make([]byte, 100)}}})
	r.Heard(node.Frame{Span: radio.Span{Start: 5 * ms, End: 8 * ms}, SNR: 24.5, Bytes: make([]byte, 30), Fresh: true})
}

func filesOf(t *testing.T, file *config.Node, pattern string) []string {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(file.Record.Directory, pattern))
	if err != nil || len(names) == 0 {
		t.Fatalf("no %s in the record's directory (%v)", pattern, err)
	}
	return names
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestVersion1IsWrittenAsItWasReleased(t *testing.T) {
	file := nodeFile(t, true, units.MiB)
	r := begin(t, file)
	oneSlot(r)
	r.Close()
	if got, want := read(t, filesOf(t, file, "_a_node-*.jsonl")[0]), read(t, "testdata/record-v1.jsonl"); !bytes.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}

	meta := filesOf(t, file, "*.sigmf-meta")[0]
	var annotated struct{ Annotations []map[string]json.RawMessage }
	if err := json.Unmarshal(read(t, meta), &annotated); err != nil || len(annotated.Annotations) != 1 {
		t.Fatalf("annotations: %v, %v", annotated, err)
	}
	if a := annotated.Annotations[0]; string(a["core:sample_start"]) != "2000" || string(a["core:sample_count"]) != "4000" {
		t.Errorf("our burst is marked as %s", a)
	}
	recording, err := iqfile.Open(t.Context(), meta, iqfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer recording.Close()
	if got := recording.Contents().Segments; len(got) != 1 || got[0].Span != (radio.Span{End: ms}) {
		t.Errorf("played back as %+v, want only the millisecond that was heard", got)
	}
	if data := read(t, filesOf(t, file, "*.sigmf-data")[0]); len(data) != 2*6000 || data[2*2000] != 64 {
		t.Errorf("the %d bytes of samples do not end with our burst", len(data))
	}
}

func TestRecordsStopAtTheirCapAndNeverOverwrite(t *testing.T) {
	const limit = 64 * units.KiB
	for _, iq := range []bool{false, true} {
		file := nodeFile(t, iq, limit)
		file.Radio.Driver = config.DriverFile // nothing is lost to a slow disk
		for range 2 {
			r := begin(t, file)
			for range 1000 {
				oneSlot(r)
			}
			r.Close()
			if r.Report().Active {
				t.Error("still active past the cap")
			}
		}
		var total int
		for _, name := range filesOf(t, file, "*") {
			total += len(read(t, name))
		}
		records := filesOf(t, file, "*.jsonl")
		if len(records) != 2 || total > 2*int(limit) || total < int(limit) || !bytes.HasSuffix(read(t, records[0]), []byte(`"max_size","lost_entries":0}`+"\n")) {
			t.Errorf("with iq = %v, two runs left %v, %d bytes in all", iq, records, total)
		}
	}
}

func TestACapTooSmallForTheHeaderIsExplainedAndLeavesNoFile(t *testing.T) {
	file := nodeFile(t, true, 4*units.KiB)
	file.Text = strings.Repeat("# a comment\n", 400)
	_, err := Start(file, info(), 7, quiet)
	if left, _ := os.ReadDir(file.Record.Directory); err == nil || !strings.Contains(err.Error(), "raise record.max_size from 4KiB") || len(left) > 0 {
		t.Errorf("got %v, and the files %v", err, left)
	}
}

func TestAFullDiskStopsTheRecordAndNotTheNode(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no /dev/full")
	}
	var log strings.Builder
	r := start(&files{lines: full, limit: 1 << 30}, nodeFile(t, false, 0), radio.CS8, slog.New(slog.NewTextHandler(&log, nil)))
	for range 3 * queuedEntries {
		oneSlot(r)
	}
	r.Close()
	if r.Report().Active || !strings.Contains(log.String(), "no space left") {
		t.Errorf("%+v, with the log %q", r.Report(), log.String())
	}
}
