package sense

import (
	"encoding/json"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/trace"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

const outputLength = 10 * burstCycle

// output runs sense with one output, which choose names, and returns that file's path.
func output(t *testing.T, name string, choose func(*Outputs, string)) string {
	t.Helper()
	options := Options{Source: testFile(t, outputLength), Channels: testChannels, Window: 5 * time.Millisecond, SNR: new(radio.DB(0))}
	path := filepath.Join(filepath.Dir(options.Source), name)
	choose(&options.Outputs, path)
	try(t, options, nil).rows(t)
	return path
}

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func near[T ~float64 | ~int64](got, want T, share float64) bool {
	return math.Abs(float64(got-want)) <= share*math.Abs(float64(want))
}

func TestAnnotations(t *testing.T) {
	path := output(t, "found.sigmf-meta", func(o *Outputs, path string) { o.Annotations = path })
	meta := readJSON[struct {
		Annotations []struct {
			Start int64    `json:"core:sample_start"`
			Count int64    `json:"core:sample_count"`
			Low   radio.Hz `json:"core:freq_lower_edge"`
		}
	}](t, path)
	bursts, steady := 0, 0
	for _, a := range meta.Annotations {
		switch start, length := testRate.Duration(a.Start), testRate.Duration(a.Count); {
		case a.Low == testChannels[1].Low() && start%burstCycle == burstStart && length == burstCycle-burstStart:
			bursts++
		case a.Low == testChannels[2].Low() && start == 0 && length == outputLength:
			steady++
		}
	}
	if bursts != 10 || steady != 1 || len(meta.Annotations) > 14 {
		t.Errorf("got %+v", meta.Annotations)
	}
	// The metadata lies beside the samples, so the two make a recording.
	recording, err := iqfile.Open(t.Context(), path, iqfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer recording.Close()
	if got := recording.Contents().Segments[0]; got.Center != testCenter || got.End != outputLength {
		t.Errorf("got %+v", got)
	}
}

func TestRTLPowerReadsBackAsATrace(t *testing.T) {
	const interval = 100 * time.Millisecond
	path := output(t, "power.csv", func(o *Outputs, path string) { o.RTLPower, o.Interval = path, interval })
	// These keep clear of the DC spike, which the file shows as it is.
	traces, err := trace.Load(path, []radio.Band{{Center: testChannels[0].Center, Width: 80 * radio.KHz}, {Center: testChannels[1].Center, Width: 80 * radio.KHz}})
	if err != nil {
		t.Fatal(err)
	}
	idle, bursty := traces[0].Levels, traces[1].Levels
	if len(bursty) != int(outputLength/interval) || traces[1].Step != interval {
		t.Fatalf("got %d levels, %v apart", len(bursty), traces[1].Step)
	}
	if rise := radio.DB(bursty[3] - idle[3]); !near(rise, radio.Decibels(11), 0.2) || bursty[3]-bursty[2] < 5 {
		t.Errorf("got %v and %v", idle[:4], bursty[:4])
	}
}

func TestWaterfallMarksTheVerdicts(t *testing.T) {
	file, err := os.Open(output(t, "band.png", func(o *Outputs, path string) { o.Waterfall = path }))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	at := func(frequency radio.Hz, when time.Duration) color.RGBA {
		point := image.Pt(int((frequency-testCenter+testRate/2)/testRate*waterfallWidth), int(when*waterfallHeight/outputLength))
		return color.RGBAModel.Convert(picture.At(marginLeft+point.X, marginTop+point.Y)).(color.RGBA)
	}
	const quiet, burst = 8*burstCycle + burstStart/2, 9*burstCycle - 50*time.Millisecond
	mark := testChannels[1].Low() + 2*radio.KHz
	if at(mark, burst) != busyColour || at(mark, quiet) == busyColour {
		t.Errorf("the mark is %v in a burst and %v between", at(mark, burst), at(mark, quiet))
	}
	brightness := func(c color.RGBA) uint8 { return color.GrayModel.Convert(c).(color.Gray).Y }
	if loud, still := at(testChannels[1].Center, burst), at(testChannels[1].Center, quiet); brightness(loud) < brightness(still)+40 {
		t.Errorf("a burst is %v and noise is %v", loud, still)
	}
}

func TestSummary(t *testing.T) {
	channels := readJSON[struct{ Channels []channelSummary }](t, output(t, "summary.json", func(o *Outputs, path string) { o.Summary = path })).Channels
	idle, bursty, steady := channels[0], channels[1], channels[2]
	if *idle.Occupancy > 0.01 || idle.FreePeriods != nil || *steady.Occupancy != 1 || !near(*steady.SNR, 5, 0.1) {
		t.Errorf("got %+v and %+v", idle, steady)
	}
	if !near(*bursty.Occupancy, 0.25, 0.02) || !near(bursty.FreePeriods.Mean, 0.3, 0.02) || !near(bursty.BusyPeriods.Mean, 0.1, 0.12) {
		t.Errorf("got an occupancy of %v, %+v and %+v", *bursty.Occupancy, *bursty.FreePeriods, *bursty.BusyPeriods)
	}
}

func TestScenarioHasTheTraffic(t *testing.T) {
	scenario, err := config.LoadScenario(output(t, "band.toml", func(o *Outputs, path string) { o.Scenario = path }), nil)
	if err != nil {
		t.Fatal(err)
	}
	models := scenario.Traffic(0, time.Millisecond)
	if scenario.MAC.Protocol != config.UnslottedMulti || scenario.Channels[0].Primary != nil || scenario.Channels[3].Band != testChannels[3] ||
		!near(models[1].(traffic.Renewal).Free.Mean(), burstStart, 0.02) || models[2].(traffic.Renewal).Utilisation() < 0.999 {
		t.Errorf("got %s", scenario.Text)
	}
}

func TestScenarioOfAnAwkwardRecording(t *testing.T) {
	directory := t.TempDir()
	options := Options{
		Source: writeFile(t, filepath.Join(directory, "a\"\nseed = \xff.cs8"), testSamples(t, 380*time.Millisecond)),
		File:   iqfile.Options{SampleRate: 1e6 / 3.0}, Outputs: Outputs{Scenario: filepath.Join(directory, "band.toml")},
	}
	try(t, options, nil).rows(t)
	scenario, err := config.LoadScenario(options.Outputs.Scenario, nil)
	if err != nil || len(scenario.Channels) != defaultChannels || !strings.Contains(scenario.Text, "moved up by 915MHz") {
		t.Errorf("got %v", err)
	}
}

func TestRegularPeriodsAreFitted(t *testing.T) {
	var p periods
	for i := range 500 {
		start := time.Duration(i) * time.Second
		p.observe(sighting{Span: radio.Span{Start: start, End: start + time.Second}, busy: i%5 >= 3})
	}
	if got := p.free.fit(); got.Law == "exponential" || !near(got.Mean, 3, 0.02) {
		t.Errorf("got %+v, want a period of 3 s", *got)
	}
}

func TestLoneFaintErrorsDoNotSplitPeriods(t *testing.T) {
	// A capital is well clear of the threshold.
	for states, want := range map[string][2]int64{"FFbFFBBFF": {1, 1}, "FFBFFBBFF": {2, 2}, "FFbbfbbFF": {1, 1}, "FFBBfBBFF": {2, 2}} {
		var p periods
		for i, state := range states {
			start := time.Duration(i) * time.Second
			p.observe(sighting{radio.Span{Start: start, End: start + time.Second}, state == 'b' || state == 'B', state >= 'a'})
		}
		p.close()
		if got := [2]int64{p.free.ended, p.busy.ended}; got != want || p.free.total+p.busy.total != 9*time.Second {
			t.Errorf("%s: got %v periods in %v, want %v", states, got, p.free.total+p.busy.total, want)
		}
	}
}

func TestAnOutputReplacesOnlyItsOwnKind(t *testing.T) {
	source := testFile(t, burstCycle)
	for name, outputs := range map[string]func(path string) Outputs{
		"a.sigmf-meta": func(path string) Outputs { return Outputs{Annotations: path} },
		"a.csv":        func(path string) Outputs { return Outputs{RTLPower: path, Interval: 10 * time.Millisecond} },
		"a.png":        func(path string) Outputs { return Outputs{Waterfall: path} },
		"a.json":       func(path string) Outputs { return Outputs{Summary: path} },
		"a.toml":       func(path string) Outputs { return Outputs{Scenario: path} },
	} {
		path := filepath.Join(t.TempDir(), name)
		options := Options{Source: source, Channels: testChannels, Window: 5 * time.Millisecond, Outputs: outputs(path)}
		for range 2 {
			try(t, options, nil).rows(t)
		}
		const mine = "seed = 7\n"
		if err := os.WriteFile(path, []byte(mine), 0o600); err != nil {
			t.Fatal(err)
		}
		err := try(t, options, nil).err
		if left, _ := os.ReadFile(path); !badinput.Is(err) || string(left) != mine {
			t.Errorf("%s: got %v, and the file holds %.20q", name, err, left)
		}
	}
}

func TestFilesAreFinishedAfterTheReaderOfTheCSVLeaves(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	if err := reader.Close(); err != nil {
		t.Fatal(err)
	}
	options := Options{Source: testFile(t, burstCycle), Channels: testChannels, Window: 500 * time.Microsecond}
	options.Outputs.Summary = filepath.Join(t.TempDir(), "summary.json")
	if err := Run(t.Context(), options, Streams{Out: writer, Err: io.Discard}); err != nil {
		t.Fatal(err)
	}
	if c := readJSON[struct{ Channels []channelSummary }](t, options.Outputs.Summary).Channels[0]; c.Free+c.Busy != 800 {
		t.Errorf("got %+v, want 800 windows", c)
	}
}

func TestAnOutputMayNotTakeTheFileOfTheCSV(t *testing.T) {
	csv, err := os.Create(filepath.Join(t.TempDir(), "states.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer csv.Close()
	options := Options{Source: testFile(t, burstCycle), Outputs: Outputs{Summary: csv.Name()}}
	if err := Run(t.Context(), options, Streams{Out: csv, Err: io.Discard}); !badinput.Is(err) {
		t.Errorf("got %v", err)
	}
}
