package sense

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/test/property"
)

var pipeOptions = iqfile.Options{Format: "cs8", SampleRate: testRate, Center: new(testCenter)}

func TestEveryWindowIsJudgedFromTheFirst(t *testing.T) {
	const length, window = 6 * time.Second, 10 * time.Millisecond
	rows := try(t, Options{Source: testFile(t, length), Channels: testChannels, Window: window}, nil).rows(t)
	if len(rows) != 4*int(length/window) {
		t.Fatalf("got %d rows", len(rows))
	}
	wrong := 0
	for i, r := range rows {
		if r.at != time.Duration(i/4)*window || r.channel != testChannels[i%4].Center || r.state == "unknown" || (r.state == "busy") != (r.power > r.threshold) {
			t.Fatalf("row %d is %+v", i, r)
		}
		if busy := i%4 == 2 || i%4 == 1 && r.at%burstCycle >= burstStart; busy != (r.state == "busy") {
			wrong++
		}
	}
	if wrong > len(rows)/200 {
		t.Errorf("%d of %d verdicts are wrong", wrong, len(rows))
	}
}

// The file is long enough to be mapped, which the pipe never is.
func TestPipeGivesWhatAFileDoes(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	samples := testSamples(t, 6*time.Second)
	path := writeFile(t, filepath.Join(t.TempDir(), testName), samples)
	for _, noise := range []radio.Span{{}, {Start: 1250 * time.Millisecond, End: 1450 * time.Millisecond}} {
		file := try(t, Options{Source: path, Noise: noise}, nil)
		pipe := try(t, Options{Source: "-", File: pipeOptions, Noise: noise}, samples)
		if len(file.rows(t)) < defaultChannels*400 || pipe.err != nil || pipe.stdout != file.stdout {
			t.Errorf("noise %v: got %v, and %d bytes from the pipe against %d", noise, pipe.err, len(pipe.stdout), len(file.stdout))
		}
	}
}

func TestWindowTooLongToHoldIsJudgedInParts(t *testing.T) {
	// Each window is 9 MB, and only the second holds a primary.
	const window = 2250 * time.Millisecond
	samples := hear(t, hwsim.FrontEnd{SampleRate: testRate, Format: radio.CF32}, testCenter, int(testRate.Samples(2*window+time.Second)),
		hwsim.Channel{Band: testChannels[1], SNR: -5, Traffic: traffic.Trace{Busy: []bool{false, true}, Step: window}}).Bytes
	options := Options{Source: writeFile(t, filepath.Join(t.TempDir(), "868M_500k.cf32"), samples), Channels: testChannels, Window: window}
	fromFile := try(t, options, nil)
	rows := fromFile.rows(t)
	for i, r := range rows {
		if r.at != time.Duration(i/4)*window || (r.state == "free") == (i == 5) || len(rows) != 8 {
			t.Errorf("row %d of %d is %+v", i, len(rows), r)
		}
	}
	options.Source, options.File = "-", iqfile.Options{Format: "cf32", SampleRate: testRate, Center: new(testCenter)}
	if fromPipe := try(t, options, samples); fromPipe.stdout != fromFile.stdout {
		t.Errorf("a pipe gives %+v, and a file %+v", fromPipe, fromFile)
	}
}

func TestNoiseDeclaresWhatIsQuiet(t *testing.T) {
	options := Options{Source: testFile(t, time.Second), Channels: testChannels[1:3], Noise: radio.Span{End: 200 * time.Millisecond}}
	var busy [2]int
	rows := try(t, options, nil).rows(t)
	for i, r := range rows {
		if r.state != "free" {
			busy[i%2]++
		}
	}
	if windows := len(rows) / 2; busy[0] < windows/5 || busy[0] > windows/4 || busy[1] > 1 {
		t.Errorf("got %v busy windows of %d, want the bursts and none of the steady signal", busy, windows)
	}
}

func TestDurationAndReachWarning(t *testing.T) {
	got := try(t, Options{Source: testFile(t, time.Second), Channels: testChannels, Window: time.Millisecond, Duration: 250 * time.Millisecond}, nil)
	if rows := got.rows(t); len(rows) != 4*250 || !strings.Contains(got.stderr, "-5dB is out of reach on 4 of 4 channels") {
		t.Errorf("got %d rows and %q", len(rows), got.stderr)
	}
}

func TestDeadInputIsUnknown(t *testing.T) {
	got := try(t, Options{Source: "-", File: pipeOptions}, make([]byte, 200_000))
	rows := got.rows(t)
	if len(rows) == 0 || slices.ContainsFunc(rows, func(r row) bool { return r.state != "unknown" }) || !strings.Contains(got.stderr, "100% of the verdicts are unknown") {
		t.Errorf("got %+v", got)
	}
}

func TestRecordingThatRetunes(t *testing.T) {
	base := filepath.Join(t.TempDir(), "hops")
	writeFile(t, base+".sigmf-data", testSamples(t, 900*time.Millisecond))
	writeFile(t, base+".sigmf-meta", []byte(`{"global": {"core:datatype": "ci8", "core:version": "1.2.0", "core:sample_rate": 500000}, "annotations": [],
		"captures": [{"core:sample_start": 0, "core:frequency": 868e6}, {"core:sample_start": 150001, "core:frequency": 870e6},
		{"core:sample_start": 300000, "core:frequency": 868e6, "core:global_index": 1000000}]}`))
	channels := []radio.Band{testChannels[2], {Center: 869.85 * radio.MHz, Width: 100 * radio.KHz}}
	counts := map[string]int{}
	for _, r := range try(t, Options{Source: base + ".sigmf-meta", Channels: channels, Window: 50 * time.Millisecond}, nil).rows(t) {
		counts[fmt.Sprint(r.at.Truncate(time.Second), " ", r.channel, " ", r.state)]++
	}
	if got, want := fmt.Sprint(counts), "map[0s 868.05MHz busy:6 0s 869.85MHz free:5 2s 868.05MHz busy:6]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	samples := testSamples(t, 200*time.Millisecond)
	directory := t.TempDir()
	path := writeFile(t, filepath.Join(directory, testName), samples)
	nameless := writeFile(t, filepath.Join(directory, "x.cs8"), samples)
	in := func(name string) string { return filepath.Join(directory, name) }
	span := func(from, to time.Duration) radio.Span { return radio.Span{Start: from, End: to} }
	for want, options := range map[string]Options{
		"covers 867.75MHz to 868.25MHz": {Source: path, Channels: []radio.Band{{Center: 915 * radio.MHz, Width: radio.KHz}}},
		"give --center":                 {Source: nameless, File: iqfile.Options{SampleRate: testRate}, Channels: testChannels},
		"given twice":                   {Source: path, Channels: []radio.Band{testChannels[0], testChannels[0]}},
		"less than one window of 1s":    {Source: path, Window: time.Second},
		"too short for channel":         {Source: path, Window: time.Microsecond},
		"P_FA is 0.9":                   {Source: path, FalseAlarm: new(0.9)},
		"recording ends at 200ms":       {Source: path, Noise: span(0, time.Second)},
		"samples end before that":       {Source: "-", File: pipeOptions, Noise: span(0, time.Second)},
		"can be read only":              {Source: "-", File: pipeOptions, Noise: span(time.Hour, 2*time.Hour)},
		"of noise is too short":         {Source: path, Noise: span(0, 20*time.Microsecond)},
		"are for recordings":            {Source: in("node.toml"), Noise: span(0, time.Second)},
		"overwrite the source":          {Source: path, Outputs: Outputs{Summary: path}},
		"another output":                {Source: path, Outputs: Outputs{Summary: in("a"), Scenario: in("a")}},
		"cannot write in":               {Source: path, Outputs: Outputs{Summary: in("none/a")}},
		"must end in .png":              {Source: path, Outputs: Outputs{Waterfall: in("a.jpg")}},
		"overlap, which": {
			Source: path, Channels: []radio.Band{testChannels[1], {Center: testCenter, Width: 50 * radio.KHz}}, Outputs: Outputs{Scenario: in("a")},
		},
	} {
		got := try(t, options, samples)
		if !badinput.Is(got.err) || !strings.Contains(got.err.Error(), want) || got.stdout != "" {
			t.Errorf("got %v and %.40q, want bad input with %q", got.err, got.stdout, want)
		}
	}
	if left, _ := os.ReadDir(directory); len(left) != 2 {
		t.Errorf("the failures left %v", left)
	}
}

func TestTruncatedStreamKeepsWhatWasJudged(t *testing.T) {
	samples := testSamples(t, 2*time.Second)
	summary := filepath.Join(t.TempDir(), "summary.json")
	got := try(t, Options{Source: "-", File: pipeOptions, Outputs: Outputs{Summary: summary}}, samples[:len(samples)-1])
	if _, err := os.Stat(summary); !errors.Is(got.err, iqfile.ErrTruncated) || err != nil || strings.Count(got.stdout, "\n") < 1000 {
		t.Errorf("got %v, %v and %d bytes", got.err, err, len(got.stdout))
	}
}

// onWrite calls a function at each write.
type onWrite func() error

func (f onWrite) Write(p []byte) (int, error) { return len(p), f() }

func TestRunStopsPartWay(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	samples := testSamples(t, 12*time.Second)
	full := errors.New("disk full")
	for want, disturb := range map[string]func(path string, cancel func()) error{
		"interrupted":             func(_ string, cancel func()) error { cancel(); return nil },
		"disk full":               func(string, func()) error { return full },
		"while it was being read": func(path string, _ func()) error { return os.Truncate(path, 0) },
	} {
		path := writeFile(t, filepath.Join(t.TempDir(), testName), samples)
		ctx, cancel := context.WithCancel(t.Context())
		err := Run(ctx, Options{Source: path}, Streams{Out: onWrite(func() error { return disturb(path, cancel) }), Err: io.Discard})
		cancel()
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNumbersAreWrittenExactly(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(-99_999, 99_999).Draw(t, "hundredths")
		if got, want := string(appendHundredths(nil, n)), strconv.FormatFloat(float64(n)/100, 'f', 2, 64); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		d := time.Duration(rapid.Int64Min(0).Draw(t, "time"))
		text := string(appendSeconds(nil, d))
		if got, err := time.ParseDuration(text + "s"); err != nil || got != d {
			t.Errorf("%v was written as %s", d, text)
		}
	})
}
