package sense

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/test/harness"
)

// labelled is a real recording with its labels, which count samples and give offsets from the centre.
type labelled struct {
	name   string
	Rate   radio.Hz `json:"sample_rate"`
	Noise  [][2]int64
	Signal []struct {
		Start, End int64
		Low        radio.Hz `json:"low_hz"`
		High       radio.Hz `json:"high_hz"`
	}
}

func loadLabels(t *testing.T) (all []labelled) {
	t.Helper()
	text, err := os.ReadFile(harness.Recording(t, "labels.json"))
	if err != nil {
		t.Fatal(err)
	}
	var byName map[string]labelled
	if err := json.Unmarshal(text, &byName); err != nil {
		t.Fatal(err)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		l := byName[name]
		l.name = name
		all = append(all, l)
	}
	return all
}

// A layout splits a share of the band into equal channels. Its window holds so many samples of
// each, or is the default.
type layout struct {
	channels int
	share    radio.Hz
	window   int64
}

func (l layout) bands(rate radio.Hz) []radio.Band {
	bands, width := make([]radio.Band, l.channels), rate*l.share/radio.Hz(l.channels)
	for i := range bands {
		bands[i] = radio.Band{Center: width * (radio.Hz(i) - radio.Hz(l.channels-1)/2), Width: width}
	}
	return bands
}

func (l labelled) options(t *testing.T, lay layout, withNoise bool) Options {
	t.Helper()
	options := Options{Source: harness.Recording(t, l.name), File: iqfile.Options{SampleRate: l.Rate, Center: new(radio.Hz(0))}, Channels: lay.bands(l.Rate)}
	options.Window = options.Channels[0].Width.Duration(lay.window)
	if withNoise {
		options.Noise = radio.Span{Start: l.Rate.Duration(l.Noise[0][0]), End: l.Rate.Duration(l.Noise[0][1])}
	}
	return options
}

// count is so many events in so many verdicts.
type count struct{ events, verdicts int }

func (c *count) add(other count) {
	c.events, c.verdicts = c.events+other.events, c.verdicts+other.verdicts
}

func (c count) share() float64 { return float64(c.events) / float64(max(c.verdicts, 1)) }

func (c count) String() string {
	return fmt.Sprintf("%.1f%% (%d of %d)", 100*c.share(), c.events, c.verdicts)
}

// score counts the false alarms, and fails the test unless every signal range that a channel covers
// has a busy window.
func (l labelled) score(t *testing.T, lay layout, withNoise bool) (alarms count) {
	t.Helper()
	options := l.options(t, lay, withNoise)
	rows := try(t, options, nil).rows(t)
	window := l.Rate.Samples(rows[lay.channels].at)
	covered, found := make([]bool, len(l.Signal)), make([]bool, len(l.Signal))
	for i, r := range rows {
		start := l.Rate.Samples(r.at)
		for j, s := range l.Signal {
			if options.Channels[i%lay.channels].Overlaps(radio.Between(s.Low, s.High)) && start < s.End && s.Start < start+window {
				covered[j], found[j] = true, found[j] || r.state == "busy"
			}
		}
	}
	if !slices.Equal(covered, found) || lay.share == 1 && !slices.Contains(found, true) {
		t.Errorf("%s, %+v, --noise %v: found %v of the signal ranges %v", l.name, lay, withNoise, found, covered)
	}
	for _, channel := range l.alarms(rows, lay.channels) {
		alarms.add(channel)
	}
	return alarms
}

// alarms counts, for each channel, the verdicts other than free in windows that lie in the noise ranges.
func (l labelled) alarms(rows []row, channels int) []count {
	counts, window := make([]count, channels), l.Rate.Samples(rows[channels].at)
	for i, r := range rows {
		start := l.Rate.Samples(r.at)
		if slices.ContainsFunc(l.Noise, func(n [2]int64) bool { return n[0] <= start && start+window <= n[1] }) {
			counts[i%channels].verdicts++
			if r.state != "free" {
				counts[i%channels].events++
			}
		}
	}
	return counts
}

func TestLabelledRecordingsWithTheDefaults(t *testing.T) {
	for _, withNoise := range []bool{false, true} {
		var pooled count
		for _, l := range loadLabels(t) {
			if withNoise && len(l.Noise) == 0 {
				continue
			}
			alarms := l.score(t, layout{channels: defaultChannels, share: 1}, withNoise)
			if pooled.add(alarms); alarms.share() > 0.06 {
				t.Errorf("%s, --noise %v: false alarms %v", l.name, withNoise, alarms)
			}
		}
		if t.Logf("--noise %v: false alarms %v", withNoise, pooled); pooled.share() > 0.03 || pooled.verdicts < 500 {
			t.Fail()
		}
	}
}

// Two recordings hold primaries that are there from the first sample to the last.
func TestRealPrimariesThatNeverStop(t *testing.T) {
	for name, channel := range map[string]radio.Band{
		"hackrf_lte_1871.75M_19200k.cs8": {Center: -6 * radio.MHz, Width: 2 * radio.MHz},
		"kiwisdr_dcf77_77.5k.wav":        {Width: 200},
	} {
		options := Options{Source: harness.Recording(t, name), File: iqfile.Options{Center: new(radio.Hz(0))}, Channels: []radio.Band{channel}}
		for _, r := range try(t, options, nil).rows(t) {
			if r.state != "busy" {
				t.Errorf("%s is %s at %v", name, r.state, r.at.Round(time.Microsecond))
			}
		}
	}
}
