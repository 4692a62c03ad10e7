package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

const (
	oneChannel = "[[channel]]\nfrequency = \"915MHz\"\n"
	threeGrid  = "[grid]\nstart = \"915M\"\nstep = \"250k\"\nbandwidth = \"200k\"\ncount = 3\n"
	drawnGrid  = threeGrid + "primary = { p01 = [0.1, 0.4], p11 = [0.6, 0.9] }\n"
)

func mustScenario(t *testing.T, text string, overrides ...string) *Scenario {
	t.Helper()
	s, err := ParseScenario("s.toml", text, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestAFileWithOnlyChannelsGetsDefaults(t *testing.T) {
	s := mustScenario(t, oneChannel)
	equal(t, "mac", s.MAC, MAC{
		Protocol: Slotted, Policy: "whittle", Learning: Posterior, SensedChannels: 1, LearningPeriod: 20,
		KeepAlive: 12, LongestPeriod: 30 * time.Second, Discount: 0.9999, InterferenceLimit: 0.25, CollisionLimit: 0.05, Guard: true,
	})
	equal(t, "sensing", s.Sensing, Sensing{SensingErrors: mac.SensingErrors{FalseAlarm: 0.01, MissedDetection: 0.01}, SNR: -5})
	equal(t, "length", s.Length, Extent{Slots: 10_000})
	equal(t, "level", s.Level, LevelIQ)
	equal(t, "radio", s.Radio, SimulatedRadio{Profile: ProfileIdeal})
	equal(t, "bands", s.Bands(), []radio.Band{{Center: 915e6, Width: 200e3}})
	equal(t, "traffic", s.Traffic(0, time.Second), []traffic.Model{traffic.Constant{}})
}

func TestDefaultsFollowOtherKeys(t *testing.T) {
	multi := mustScenario(t, oneChannel, "mac.protocol=Unslotted_Multi")
	equal(t, "policy", multi.MAC.Policy, TwoPeriod)
	equal(t, "length", multi.Length, Extent{Duration: time.Minute})
	equal(t, "full-width letters", mustScenario(t, oneChannel, "mac.policy=\uff55\uff43\uff42").MAC.Policy, "ucb")
	equal(t, "a name with a joiner", mustScenario(t, oneChannel, "link.pair=\U0001F468\u200d\U0001F527").Link.Pair, "\U0001F468\u200d\U0001F527")
	equal(t, "L for full", mustScenario(t, threeGrid, "mac.policy=FULL").MAC.SensedChannels, 3)
	equal(t, "T_s with no errors", mustScenario(t, oneChannel, "level=state", "sensing.p_fa=0").Sensing.Time, 10*time.Millisecond)

	s := mustScenario(t, drawnGrid, "sensing.snr=-8", "channel.1.primary.snr=3", "mac.interference_limit=10%", "channel.2.interference_limit=0.5")
	equal(t, "default SNR", s.Channels[0].Primary.ReceiverSNR, -8)
	equal(t, "receiver's SNR", s.Channels[1].Primary.ReceiverSNR, 3)
	equal(t, "limits", []float64{s.Channels[1].InterferenceLimit, s.Channels[2].InterferenceLimit}, []float64{0.1, 0.5})
}

func TestSpellingsOfOneChannelAgree(t *testing.T) {
	want := mustScenario(t, oneChannel+"primary = { p01 = 0.2, p11 = 0.8, snr = -10 }").Channels
	for _, text := range []string{
		`channel = [{ frequency = 915e6, primary = { p01 = "20%", p11 = 8e-1, snr = "-10dB" } }]`,
		"[[channel]]\nfrequency = 915_000_000\n[channel.primary]\np01 = 0.2\np11 = 0.8\nsnr = \"-10 DB\"",
		"[channel]\nfrequency = '915 mhz'\nprimary.p01 = 0.2\nprimary.p11 = 0.8\nprimary.snr = \"\u221210\u00a0dB\"",
		"[grid]\nstart = \"0.915G\"\ncount = 1\nprimary = { p01 = 0.2, p11 = 0.8, snr = -10.0, waveform = \"Noise\" }",
	} {
		equal(t, text, mustScenario(t, text).Channels, want)
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	text := "# 10 \u00b5s\r\nseed = 7\r\n" + strings.ReplaceAll(oneChannel, "\n", "\r\n")
	notepad := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(text)) {
		notepad += string([]byte{byte(unit), byte(unit >> 8)})
	}
	for name, saved := range map[string]string{
		"UTF-8 with a mark": "\ufeff" + text,
		"UTF-16":            notepad,
		"Windows-1252":      strings.Replace(text, "\u00b5", "\xb5", 1),
	} {
		s, err := LoadScenario(write(t, filepath.Join(t.TempDir(), "s.toml"), saved), nil)
		if err != nil || s.Seed != 7 || s.Channels[0].Band.Center != 915e6 {
			t.Errorf("%s: got %+v, %v", name, s, err)
		}
	}
}

func TestGridFollowsTheListedChannels(t *testing.T) {
	s := mustScenario(t, threeGrid+"[[channel]]\nfrequency = \"433M\"\nbandwidth = \"25k\"")
	equal(t, "bands", s.Bands(), []radio.Band{
		{Center: 433e6, Width: 25e3}, {Center: 915e6, Width: 200e3}, {Center: 915.25e6, Width: 200e3}, {Center: 915.5e6, Width: 200e3},
	})
	equal(t, "largest grid", len(mustScenario(t, drawnGrid, fmt.Sprint("grid.count=", MaxChannels)).Channels), MaxChannels)
}

func chains(s *Scenario, run int) (all []traffic.Chain) {
	for _, model := range s.Traffic(run, time.Second) {
		all = append(all, model.(traffic.Slotted).Chain)
	}
	return all
}

func TestOverrides(t *testing.T) {
	text := "slots = 5\n[mac]\npolicy = \"ucb\"\n" + drawnGrid
	s := mustScenario(t, text, "channel.*.primary.p01=0.3", "channel.primary.p11=0.7", "channel[1].primary.p01=0.5",
		"channel.2.primary={p01 = 0.9, p11 = 'p01'}", "duration=2 min", "mac.policy=", "radio.dc_spike=0")
	equal(t, "chains", chains(s, 0), []traffic.Chain{{P01: 0.3, P11: 0.7}, {P01: 0.5, P11: 0.7}, {P01: 0.9, P11: 0.9}})
	equal(t, "length", s.Length, Extent{Duration: 2 * time.Minute})
	equal(t, "policy", s.MAC.Policy, "whittle")
	equal(t, "a zero that is set", s.Radio.DCSpike, new(radio.DB))
}

func TestRangesAreDrawnBySeedAndRunAlone(t *testing.T) {
	s := mustScenario(t, drawnGrid)
	equal(t, "another policy", chains(mustScenario(t, drawnGrid, "mac.policy=ucb", "level=state"), 4), chains(s, 4))
	equal(t, "more channels", chains(mustScenario(t, drawnGrid, "grid.count=9"), 4)[:3], chains(s, 4))

	seen, sum := map[traffic.Chain]bool{}, 0.0
	for _, s := range []*Scenario{s, mustScenario(t, drawnGrid, "seed=2")} {
		for run := range 500 {
			for _, c := range chains(s, run) {
				if c.P01 < 0.1 || c.P01 > 0.4 || c.P11 < 0.6 || c.P11 > 0.9 || seen[c] {
					t.Fatalf("run %d drew %+v, which is out of range or was drawn before", run, c)
				}
				seen[c], sum = true, sum+c.P01
			}
		}
	}
	if mean := sum / float64(len(seen)); mean < 0.245 || mean > 0.255 {
		t.Errorf("p01 has a mean of %v, want 0.25", mean)
	}
}

func TestRedrawKeepsTheFirstDraw(t *testing.T) {
	before := mustScenario(t, drawnGrid).Traffic(0, time.Second)[0]
	for _, at := range []string{"120", "2m"} {
		change := mustScenario(t, drawnGrid, "redraw_at="+at).Traffic(0, time.Second)[0].(traffic.Change)
		if change.At != 2*time.Minute || change.Before != before || change.After == before {
			t.Errorf("redraw_at = %s gave %+v, from %+v", at, change, before)
		}
	}
}

func TestLawsAndTraces(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "rssi.txt"), "-98\n-60\n-90\n")
	write(t, filepath.Join(dir, "sweep.csv"),
		"2026-01-01, 10:00:00, 1000000, 3000000, 1000000, 1, -50, -10, -10\n2026-01-01, 10:00:10, 1000000, 3000000, 1000000, 1, -10, -50, -50\n")
	s, err := LoadScenario(write(t, filepath.Join(dir, "s.toml"), `channel = [
		{ frequency = "915M", primary = { law = "Pareto", shape = 3, mean_free = "5s", mean_busy = "1s" } },
		{ frequency = "916M", primary = { trace = "rssi.txt", step = "100ms", busy_above = "-90 dBm" } },
		{ frequency = "2.5M", primary = { trace = "sweep.csv", busy_above = -30 } },
	]`), nil)
	if err != nil {
		t.Fatal(err)
	}
	models := s.Traffic(0, time.Second)
	law := models[0].(traffic.Renewal)
	if law.Free.Name() != "pareto" || law.Busy.Shape() != 3 || law.Free.Mean() != 5*time.Second || law.Busy.Mean() != time.Second {
		t.Errorf("got %+v", law)
	}
	equal(t, "traces", models[1:], []traffic.Model{
		traffic.Trace{Busy: []bool{false, true, false}, Step: 100 * time.Millisecond},
		traffic.Trace{Busy: []bool{true, false}, Step: 10 * time.Second},
	})
}

const hackRFNode = `role = "Transmitter"
[radio]
driver = "HackRF"
lna_gain = "24 dB"
[transmit]
enabled = true
bands = ["902MHz..928MHz"]
[link]
key_file = "pair.key"
` + oneChannel

func TestNode(t *testing.T) {
	text := strings.Replace(hackRFNode, "[link]", "[link]\ntun = \"cog0\"\naddress = \"10.77.0.1/24\"", 1) +
		"traffic = { p01 = 0.2, p11 = 0.8 }\n[sensing_radio]\ndriver = \"rtl_tcp\"\n[http]\nlisten = \"OFF\"\n[log]\nlevel = \"Debug\"\nformat = \"JSON\""
	dir := t.TempDir()
	file, err := Load(write(t, filepath.Join(dir, "n.toml"), text), nil)
	if err != nil {
		t.Fatal(err)
	}
	n := file.(*Node)
	equal(t, "name", n.Name, "transmitter")
	equal(t, "radio", n.Radio, Radio{Driver: DriverHackRF, SampleRate: 8e6, LNAGain: 24, VGAGain: 16})
	equal(t, "sensing radio", *n.SensingRadio, Radio{Driver: DriverRTLTCP, Address: "127.0.0.1:1234", SampleRate: 2.048e6, Gain: 29.7})
	equal(t, "transmit", n.Transmit, Transmit{Enabled: true, Bands: []radio.Band{radio.Between(902e6, 928e6)}, MaxBurst: time.Second, DutyCycle: 1, DutyWindow: 10 * time.Second})
	equal(t, "key file", n.Link.KeyFile, filepath.Join(dir, "pair.key"))
	equal(t, "address", n.Link.Address, netip.MustParsePrefix("10.77.0.1/24"))
	equal(t, "http", n.HTTP, HTTP{})
	equal(t, "log", n.Log, Log{Level: slog.LevelDebug, JSON: true})
	equal(t, "traffic", n.Traffic(time.Second), []traffic.Model{traffic.Slotted{Chain: traffic.Chain{P01: 0.2, P11: 0.8}, Slot: time.Second}})
}

func TestLaterFaultsPointAtTheirKey(t *testing.T) {
	s := mustScenario(t, "[mac]\nslot = \"1ms\"\n"+oneChannel+"bandwidth = \"5M\"")
	for key, want := range map[string]string{
		"mac.slot":            `s.toml:2: mac.slot = "1ms": no`,
		"channel.0.bandwidth": `s.toml:5: channel.0.bandwidth = "5M": no`,
		"sensing.snr":         `s.toml: sensing.snr: no`,
	} {
		equal(t, key, s.Errorf(key, "no").Error(), want)
	}
}

func TestANodeOnHWSimHasAWorld(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "world.toml"), "seed = 9\n"+drawnGrid)
	text := "role = \"monitor\"\n" + oneChannel + "traffic = { p01 = 0.2, p11 = 0.8 }\n[radio]\ndriver = \"hwsim\"\n"
	own, ownErr := ParseNode(filepath.Join(dir, "n.toml"), text)
	named, namedErr := ParseNode(filepath.Join(dir, "n.toml"), text+`scenario = "world.toml"`)
	if ownErr != nil || namedErr != nil {
		t.Fatal(ownErr, namedErr)
	}
	equal(t, "the named world's seed", named.Radio.Scenario.Seed, 9)
	want := mustScenario(t, oneChannel+"primary = { p01 = 0.2, p11 = 0.8 }")
	equal(t, "its own primaries", own.Radio.Scenario.Channels, want.Channels)
	equal(t, "its own link", own.Radio.Scenario.Link.SNR, want.Link.SNR)
}
