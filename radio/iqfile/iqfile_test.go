package iqfile_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/radio/radiotest"
)

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(b)
	return b
}

func write(t testing.TB, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func gzipped(t *testing.T, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(content); err != nil || w.Close() != nil {
		t.Fatal("gzip:", err)
	}
	return packed.Bytes()
}

func open(t testing.TB, path string, options iqfile.Options) *iqfile.Recording {
	t.Helper()
	r, err := iqfile.Open(t.Context(), path, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

// pipe hides all but Read, and gives less than is asked for.
func pipe(content []byte) io.Reader { return iotest.HalfReader(bytes.NewReader(content)) }

func openPipe(t *testing.T, content []byte, options iqfile.Options) *iqfile.Recording {
	t.Helper()
	r, err := iqfile.OpenStream(t.Context(), "standard input", pipe(content), options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// drain reads every sample at the first centre. The error is nil at a proper end.
func drain(ctx context.Context, r *iqfile.Recording) ([]byte, error) {
	var all []byte
	buffer := radio.MakeSamples(r.Info().Format, 333)
	for from := time.Duration(0); ; {
		got, err := r.Receive(ctx, r.Info().Tuning.Center, from, buffer)
		all, from = append(all, buffer.Slice(0, got.Samples).Bytes...), got.End
		if errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return all, err
		}
	}
}

func wantSamples(t *testing.T, r *iqfile.Recording, want []byte) {
	t.Helper()
	if got, err := drain(t.Context(), r); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes and %v, want the %d that were stored", len(got), err, len(want))
	}
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if !badinput.Is(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got:  %v\nwant: %s", err, want)
	}
}

var rawOptions = iqfile.Options{Format: "cu8", SampleRate: 250e3, Center: new(433.92 * radio.MHz)}

func TestConformance(t *testing.T) {
	samples := noise(1e6)
	path := write(t, t.TempDir(), "g001_433.92M_250k.cu8", samples)
	for name, opener := range map[string]func(*testing.T) radio.Receiver{
		"file": func(t *testing.T) radio.Receiver { return open(t, path, iqfile.Options{}) },
		"converted": func(t *testing.T) radio.Receiver {
			return open(t, path, iqfile.Options{Format: "cu16_be", SampleRate: 100e3})
		},
		"stream":    func(t *testing.T) radio.Receiver { return openPipe(t, samples, rawOptions) },
		"real time": func(t *testing.T) radio.Receiver { return open(t, path, iqfile.Options{Realtime: true}) },
	} {
		t.Run(name, func(t *testing.T) { radiotest.Run(t, radiotest.Backend{Open: opener, Center: 433.92e6}) })
	}
}

func TestNames(t *testing.T) {
	const none = 0
	dir := t.TempDir()
	for _, c := range []struct {
		name         string
		format       radio.Format
		rate, center radio.Hz
	}{
		{"g001_433.92M_250k.cu8", radio.CU8, 250e3, 433.92e6},
		{"G001_868.3m_1024K.CS16", radio.CS16, 1024e3, 868.3e6},
		{"door bell 315MHz 2.4Msps (1).cfile", radio.CF32, 2.4e6, 315e6},
		{"x-1.09GHz-2000000sps.complex16s", radio.CS8, 2e6, 1.09e9},
		{"gqrx_20240131_235959_145800000_1800000_fc.raw", radio.CF32, 1.8e6, 145.8e6},
		{"HackRF-20240131_235959-433_92MHz-2_5MSps-2MHz.complex16s", radio.CS8, 2.5e6, 433.92e6},
		{"two_915MHz_200kHz_250k.data", radio.CU8, 250e3, none},
		{"comma_433,92M_250k.cu8", radio.CU8, 250e3, none},
		{"glued_f433.92M_250k.cu8", radio.CU8, 250e3, none},
	} {
		r := open(t, write(t, dir, c.name, noise(64)), iqfile.Options{})
		if info := r.Info(); info.Format != c.format || info.SampleRate != c.rate || info.Tuning.Center != c.center || r.Contents().CenterKnown != (c.center != none) {
			t.Errorf("%s: got %v at %v around %v", c.name, info.Format, info.SampleRate, info.Tuning.Center)
		}
	}
}

func TestOptionsCorrectTheName(t *testing.T) {
	r := open(t, write(t, t.TempDir(), "x_915M_250k.cu8", noise(64)), iqfile.Options{Format: "CS8", SampleRate: 1e6, Center: new(radio.Hz)})
	if info := r.Info(); info.Format != radio.CS8 || info.SampleRate != 1e6 || info.Tuning.Center != 0 || !r.Contents().CenterKnown {
		t.Errorf("got %+v", info)
	}
}

func TestBadRawFiles(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		name    string
		size    int
		options iqfile.Options
		want    string
	}{
		{"a_250k.bin", 64, iqfile.Options{}, "a_250k.bin: does not say its sample format: give it with --format"},
		{"a_2555904.cu8", 64, iqfile.Options{}, "does not say its sample rate: give it with --rate"},
		{"a.bin", 64, iqfile.Options{}, "; and it does not say its sample rate"},
		{"a_250k.cf32", 67, iqfile.Options{}, "truncated: its last sample has only 3 of the 8 bytes of cf32_le"},
		{"a_250k.cu8", 0, iqfile.Options{}, "is empty"},
		{"b_250k.cu8", 64, iqfile.Options{Format: "mp3"}, `there is no sample format "mp3"`},
		{"c_250k.cu8", 64, iqfile.Options{SampleRate: -1}, "must be from 1Hz to 1GHz"},
		{"a_250k.cu8.gz", 64, iqfile.Options{}, "cannot be unpacked"},
		{"a.wav", 64, iqfile.Options{}, "does not start as a WAV file does"},
		{"a.sigmf", 64, iqfile.Options{}, "is not a tar file"},
		{"a.sigmf-data", 64, iqfile.Options{}, "put a.sigmf-meta beside it"},
	} {
		_, err := iqfile.Open(t.Context(), write(t, dir, c.name, noise(c.size)), c.options)
		wantRefusal(t, err, c.want)
	}
	_, err := iqfile.Open(t.Context(), filepath.Join(dir, "absent.cu8"), rawOptions)
	wantRefusal(t, err, "absent.cu8: no such file")
	_, err = iqfile.Open(t.Context(), dir, rawOptions)
	wantRefusal(t, err, "is a directory")
	_, err = iqfile.Open(t.Context(), write(t, dir, "sweep.csv", bytes.Repeat([]byte("2026-01-01, 10:00:00, -17.5\n"), 9)), iqfile.Options{})
	wantRefusal(t, err, "holds text, not samples")
	_, err = iqfile.OpenStream(t.Context(), "input", pipe(gzipped(t, noise(64))), rawOptions)
	wantRefusal(t, err, "is packed with gzip")
	_, err = iqfile.Open(t.Context(), write(t, dir, "a.cu8.xz", append([]byte("\xfd7zXZ\x00"), noise(64)...)), rawOptions)
	wantRefusal(t, err, "is packed with xz")
}

func TestAStreamGivesWhatItHasBeforeItsTruncation(t *testing.T) {
	samples := noise(2001)
	got, err := drain(t.Context(), openPipe(t, samples, rawOptions))
	if !errors.Is(err, iqfile.ErrTruncated) || !bytes.Equal(got, samples[:2000]) {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
	allowed := rawOptions
	allowed.AllowTruncated = true
	wantSamples(t, openPipe(t, samples, allowed), samples[:2000])
	wantSamples(t, open(t, write(t, t.TempDir(), "x.cu8", samples), allowed), samples[:2000])

	packed := gzipped(t, noise(1e5))
	_, err = drain(t.Context(), open(t, write(t, t.TempDir(), "x.cu8.gz", packed[:5e4]), rawOptions))
	wantRefusal(t, err, "x.cu8.gz: truncated: the gzip stream ends early")
}

func TestGoingBackInTime(t *testing.T) {
	samples, dir := noise(200_000), t.TempDir()
	for name, c := range map[string]struct {
		r    *iqfile.Recording
		want time.Duration
	}{
		"file":   {open(t, write(t, dir, "x.cu8", samples), rawOptions), 4 * time.Millisecond},
		"gzip":   {open(t, write(t, dir, "x.cu8.gz", gzipped(t, samples)), rawOptions), 4 * time.Millisecond},
		"stream": {openPipe(t, samples, rawOptions), 301 * time.Millisecond},
	} {
		buffer := radio.MakeSamples(radio.CU8, 250)
		for _, step := range [][2]time.Duration{{300 * time.Millisecond, 300 * time.Millisecond}, {4 * time.Millisecond, c.want}} {
			got, err := c.r.Receive(t.Context(), 433.92e6, step[0], buffer)
			if offset := 500 * step[1].Milliseconds(); err != nil || got.Start != step[1] || !bytes.Equal(buffer.Bytes, samples[offset:offset+500]) {
				t.Errorf("%s: asking for %v gave %+v, %v; want the samples at %v", name, step[0], got, err, step[1])
			}
		}
		if now := c.r.Now(); now < 301*time.Millisecond {
			t.Errorf("%s: time ran back to %v", name, now)
		}
		if got, err := c.r.Receive(t.Context(), 433.92e6, 1<<63-1, buffer); !errors.Is(err, io.EOF) || got.Samples != 0 {
			t.Errorf("%s: past the end gave %+v, %v", name, got, err)
		}
	}
}

func TestAQuietStreamYieldsToItsContextAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		samples := noise(2000)
		reader, writer := io.Pipe()
		go func() {
			_, _ = writer.Write(samples[:1000])
			time.Sleep(time.Hour)
			_, _ = writer.Write(samples[1000:])
			writer.Close()
		}()
		r, err := iqfile.OpenStream(t.Context(), "pipe", reader, rawOptions)
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := drain(ctx, r); !errors.Is(err, context.DeadlineExceeded) || badinput.Is(err) {
			t.Errorf("got %v, want the deadline", err)
		}
		wantSamples(t, r, samples[1000:])
	})
}

func TestRealTimeTakesAsLongAsTheRecording(t *testing.T) {
	path := write(t, t.TempDir(), "x_1k.cu8", noise(20_000))
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		r := open(t, path, iqfile.Options{Realtime: true})
		wantSamples(t, r, noise(20_000))
		if position, size := r.Progress(); time.Since(start) != 10*time.Second || position != 20_000 || size != 20_000 {
			t.Errorf("took %v to reach byte %d of %d", time.Since(start), position, size)
		}
	})
}

func TestReceiveDoesNotAllocate(t *testing.T) {
	r := open(t, write(t, t.TempDir(), "x_1M_1000k.cs8", noise(1<<20)), iqfile.Options{})
	buffer := radio.MakeSamples(radio.CS8, 20_000)
	allocations := testing.AllocsPerRun(20, func() {
		if _, err := r.Receive(t.Context(), 1e6, r.Now(), buffer); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}
