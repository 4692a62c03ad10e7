package primary

import (
	"context"
	"encoding/csv"
	"io"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

const twoPrimaries = `
mac.protocol = "unslotted-multi"
[[channel]]
frequency = "915.00MHz"
bandwidth = "20kHz"
primary = { mean_free = "1.5s", mean_busy = "300ms" }
[[channel]]
frequency = "915.03MHz"
bandwidth = "20kHz"
[[channel]]
frequency = "915.06MHz"
bandwidth = "20kHz"
primary = { mean_free = "800ms", mean_busy = "100ms" }
`

func scenario(t *testing.T, text string, overrides ...string) *config.Scenario {
	t.Helper()
	s, err := config.ParseScenario("scenario.toml", text, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// metered is a radio that notes the extremes of its bursts.
type metered struct {
	*hwsim.Radio
	longest          time.Duration
	clipped, samples int
}

func (m *metered) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	m.longest = max(m.longest, m.Info().SampleRate.Duration(int64(len(burst.Samples))))
	for _, s := range burst.Samples {
		if m.samples++; max(real(s), -real(s), imag(s), -imag(s)) >= 1 {
			m.clipped++
		}
	}
	return m.Radio.Transmit(ctx, burst)
}

// emptyAir returns a slow radio on an air that has the scenario's channels and no primaries.
func emptyAir(t *testing.T, s *config.Scenario) (*hwsim.Air, *metered) {
	t.Helper()
	setup := hwsim.Config{Clock: new(hwsim.VirtualClock)}
	for _, band := range s.Bands() {
		setup.Channels = append(setup.Channels, hwsim.Channel{Band: band})
	}
	air, err := hwsim.NewAir(setup)
	if err != nil {
		t.Fatal(err)
	}
	c := hwsim.Ideal()
	c.SampleRate, c.Latency.ToTransmit = 200*radio.KHz, 5*time.Millisecond
	tx, err := air.NewRadio(c)
	if err != nil {
		t.Fatal(err)
	}
	return air, &metered{Radio: tx}
}

func TestTheAirGetsTheScenariosTrafficAndTheTruthSaysSo(t *testing.T) {
	const duration, longest = 30 * time.Second, 250 * time.Millisecond
	s := scenario(t, twoPrimaries)
	air, tx := emptyAir(t, s)
	var truth strings.Builder
	totals, err := Play(t.Context(), s, tx, Options{Duration: duration, LongestBurst: longest, Truth: &truth, Log: slog.Default()})
	if err != nil || tx.longest > longest || tx.longest < longest*9/10 || tx.clipped > tx.samples/1e5 {
		t.Fatalf("got %v, with bursts of up to %v and %d samples clipped", err, tx.longest, tx.clipped)
	}
	rows, err := csv.NewReader(strings.NewReader(truth.String())).ReadAll()
	if err != nil {
		t.Fatal(err)
	}

	var planned time.Duration
	for i, model := range s.Traffic(0, 0) {
		timeline := traffic.NewTimeline(model, s.RunSeed(0), i)
		busy, reported := timeline.BusyTime(0, duration), 0.0
		planned += busy
		for _, row := range rows[1:] {
			start, _ := strconv.ParseFloat(row[0], 64)
			end, _ := strconv.ParseFloat(row[1], 64)
			if center, _ := strconv.ParseFloat(row[2], 64); radio.Hz(center) != s.Channels[i].Band.Center {
				continue
			}
			if reported += end - start; !timeline.BusyAt(time.Duration((start + end) / 2 * 1e9)) {
				t.Errorf("row %v is not in a busy period", row)
			}
		}
		// The air measures airtime from the samples.
		measured := air.Score().Channels[i].Airtime.Seconds()
		if math.Abs(measured-reported) > 0.03*reported || reported < 0.95*busy.Seconds() {
			t.Errorf("channel %d: %v planned, %.3f s reported and %.3f s on the air", i, busy, reported, measured)
		}
	}
	if totals.Planned != planned || totals.Sent >= planned {
		t.Errorf("totals are %+v, with %v planned", totals, planned)
	}
}

func TestSlotsKeepToTheEpoch(t *testing.T) {
	s := scenario(t, `mac = { slot = "100ms", epoch = 2026-01-01T00:00:00.037Z }
channel = [{ frequency = "915MHz", bandwidth = "20kHz", primary = { p01 = 0.5, p11 = 0.5 } }]`)
	_, tx := emptyAir(t, s)
	var truth strings.Builder
	if _, err := Play(t.Context(), s, tx, Options{Duration: 2 * time.Second, LongestBurst: time.Second, Truth: &truth, Log: slog.Default()}); err != nil {
		t.Fatal(err)
	}
	if rows := strings.Count(truth.String(), "\n") - 1; rows < 2 || strings.Count(truth.String(), "37000\n") != rows {
		t.Errorf("periods do not start 37 ms into a tenth of a second:\n%s", &truth)
	}
}

func TestScenariosThatCannotBePlayed(t *testing.T) {
	const channel = "[[channel]]\nfrequency = \"915MHz\"\nbandwidth = \"20kHz\"\n"
	for want, s := range map[string]*config.Scenario{
		"nothing to send": scenario(t, channel),
		"mac.slot":        scenario(t, channel+"primary = { p01 = 0.2, p11 = 0.8 }"),
		"sample_rate":     scenario(t, twoPrimaries, "channel.2.frequency=916MHz"),
	} {
		_, tx := emptyAir(t, s)
		if _, err := Play(t.Context(), s, tx, Options{Truth: io.Discard}); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input that names %q", err, want)
		}
	}
}
