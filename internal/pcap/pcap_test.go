package pcap

import (
	"bytes"
	"encoding/hex"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/test/harness"
)

const stored = "testdata/frames-v1.pcap"

// capture writes the frames of the stored file, and returns the log.
func capture(t *testing.T, path string, limit units.Size) string {
	t.Helper()
	var log strings.Builder
	w, err := create(path, limit, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	start := time.Unix(1_700_000_000, 0)
	for i, text := range []string{
		"38a0a1a2a3a4a5a6a74000000000000101400000000000020000000004706c616e8c1e000000000000000007000568656c6c6fbe2c16ec4c69d833956e24c1",
		"29020100000004706c616e8c1e0000070000000000070005776f726c64d148c80a564d086692187081",
		"",
	} {
		frame, err := hex.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		w.Write(Frame{Time: start.Add(time.Duration(i) * 12500 * time.Microsecond), Sent: i == 0, Center: 915.25e6, Rate: 5, SNR: 24.5, Bytes: frame})
		clear(frame)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return log.String()
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestWritesTheStoredFormatAndNeverOverwrites(t *testing.T) {
	dir := t.TempDir()
	for range 3 {
		capture(t, filepath.Join(dir, "frames.pcap"), maxFileSize)
	}
	for _, name := range []string{"frames.pcap", "frames.1.pcap", "frames.2.pcap"} {
		if got := read(t, filepath.Join(dir, name)); !bytes.Equal(got, read(t, stored)) {
			t.Errorf("%s holds %x", name, got)
		}
	}
}

func TestStopsCleanlyAtItsLimit(t *testing.T) {
	const lastRecord = 16 + headerSize
	path, whole := filepath.Join(t.TempDir(), "frames.pcap"), read(t, stored)
	log := capture(t, path, units.Size(len(whole)-1))
	if got := read(t, path); !bytes.Equal(got, whole[:len(whole)-lastRecord]) || !strings.Contains(log, "has stopped") {
		t.Errorf("the file has %d bytes of %d, and the log is %q", len(got), len(whole), log)
	}
}

func TestTsharkOpensItWithAndWithoutTheDissector(t *testing.T) {
	tshark := func(args ...string) string {
		return harness.Run(t, harness.Tool(t, "tshark", append([]string{"-n", "-r", stored, "-T", "fields", "-E", "separator=,"}, args...)...)).Stdout()
	}
	if got, want := tshark("-e", "frame.time_relative"), "0.000000000\n0.012500000\n0.025000000\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	got := tshark("-X", "lua_script:../../deploy/wireshark/cogmac.lua",
		"-e", "cogmac.channel", "-e", "cogmac.snr", "-e", "cogmac.kind", "-e", "cogmac.session", "-e", "cogmac.control", "-e", "cogmac.acknowledged", "-e", "_ws.col.Info")
	want := `915250000,,0,0xa0a1a2a3a4a5a6a7,706c616e,0,sent data on 915.250 MHz at rate 5
915250000,24.5,1,,706c616e,7,heard ack on 915.250 MHz at rate 5
915250000,24.5,,,,,heard damaged on 915.250 MHz at rate 5
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
