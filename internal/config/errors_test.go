package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
)

func wantFault(t *testing.T, err error, want string) {
	t.Helper()
	if !badinput.Is(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") != strings.Contains(want, "\n") {
		t.Errorf("got:  %v\nwant: %s", err, want)
	}
}

func TestBadScenarios(t *testing.T) {
	const multi = "[mac]\nprotocol = \"unslotted-multi\"\n"
	for _, c := range []struct{ text, want string }{
		{"", "s.toml: channel: missing: add a [[channel]]"},
		{"[sensing]\np_fa = 2\n" + oneChannel, "s.toml:2: sensing.p_fa = 2: must be from 0 to 0.5"},
		{"[sensing]\np_fa = nan\n" + oneChannel, "sensing.p_fa = nan: must be a share"},
		{"[sensing]\np_fa = \"0,01\"\n" + oneChannel, "use a point for decimals"},
		{"[sensing]\np_md = 0\n" + oneChannel, `sensing.p_md = 0: no detector is perfect`},
		{"[sensing]\npfa = 0.1\n" + oneChannel, "s.toml:2: sensing.pfa = 0.1: unknown key: did you mean p_fa?"},
		{"[Sensing]\np_fa = 0.1\n" + oneChannel, "s.toml:1: Sensing: unknown key: did you mean sensing?"},
		{"[faults]\nzebra = 1\n" + oneChannel, "the keys here are ack_loss, data_loss"},
		{"[mac]\nseed = 1\n" + oneChannel, "it belongs at the top of the file"},
		{"p_fa = 0.1\n" + oneChannel, "it belongs in sensing"},
		{"[link]\ntun = \"cog0\"\n" + oneChannel, "it belongs in a node file"},
		{"[[channel]]\nfreq = 915e6", "did you mean frequency?\ns.toml:1: channel.0.frequency: missing"},
		{"[mac]\npolicy = \"wittle\"\n" + oneChannel, `did you mean "whittle"?`},
		{"[mac]\nsensed_channels = 4\n" + threeGrid, "mac.sensed_channels = 4: must be from 1 to 3"},
		{"[mac]\nepoch = 2026-01-01T00:00:00\n" + oneChannel, "with its offset"},
		{"[[mac]]\n" + oneChannel, "must be one section, headed [mac]"},
		{multi + "policy = \"whittle\"\n" + oneChannel, `for the unslotted-multi protocol it must be one of "two-period", "one-period"`},
		{multi + "learning = \"counting\"\n" + oneChannel, "counting needs slots"},
		{multi + drawnGrid, "a chain moves once a slot"},
		{"slots = 9\n" + multi + oneChannel, "s.toml:1: slots = 9: unslotted-multi has no slots"},
		{"slots = 9\nduration = \"1s\"\n" + oneChannel, "not both"},
		{"duration = 60\n" + oneChannel, `duration = 60: needs a unit, as in "60s"`},
		{"runs = 1.5\n" + oneChannel, "must be a whole number"},
		{"seed = -1\nruns = [1]\n" + oneChannel, "0 or more\ns.toml:2: runs = [1]: must be a single value"},
		{"[[channel]]\nfrequency = 915.25", "a bare number is in hertz"},
		{oneChannel + "[[channel]]\nfrequency = \"915.1M\"", `s.toml:4: channel.1.frequency = "915.1M": overlaps channel 0 (s.toml:1), which covers 914.9MHz..915.1MHz: at a bandwidth of 200kHz the frequency must be at most 914.8MHz or at least 915.2MHz`},
		{strings.Replace(threeGrid, "200k", "300k", 1), "must be at most the step, 250kHz"},
		{strings.Replace(threeGrid, "= 3", "= 1e9", 1), "grid.count = 1e9: must be from 1 to 1024"},
		{strings.Repeat(oneChannel, 1025), "there are 1025 channels, and the limit is 1024"},
		{threeGrid + "primary = { p01 = 2, p11 = 0.5 }", "s.toml:6: grid.primary.p01 = 2: must be from 0 to 1"},
		{oneChannel + "primary = { p01 = [0.9, 0.1], p11 = 0.5 }", "a range as [low, high]"},
		{oneChannel + "primary = { p01 = 0.5 }", "channel.0.primary.p11: missing"},
		{oneChannel + "primary = { p01 = 0.5, p11 = 0.5, law = \"uniform\" }", "only one of them"},
		{oneChannel + "primary = { snr = 3 }", "has no statistics"},
		{oneChannel + "primary = { mean_free = \"1s\", mean_busy = \"1s\", shape = 2 }", "shape = 2: the exponential law has no shape"},
		{oneChannel + "primary = { trace = \"absent.txt\", busy_above = -90 }", `trace = "absent.txt": open absent.txt`},
		{"[link]\npair = \"caf\ufffd\"\n" + oneChannel, "save the file as UTF-8"},
		{"[[channel]]\nfrequency = 915 MHz # ISM", `s.toml:2: frequency = 915 MHz # ISM: TOML wants quotes round anything but a plain number: frequency = "915 MHz"`},
		{oneChannel + "primary = { shape = 2, mean_free = 5s, mean_busy = 1s }", `mean_free = "5s"`},
		{"[mac]\nguard = True", "TOML wants lower case here: guard = true"},
		{"level = \u201ciq\u201d", "use straight quotes"},
		{"[sensing]\ncalibration = \"C:\\Users\\lab\"", "single quotes"},
		{"seed =\u00a01", "no-break or invisible space"},
		{"level = \"\ufffd\\\ufffd\"", "save the file as UTF-8"},
		{"```toml\n" + oneChannel, "is Markdown"},
		{"{\n  \"global\": {}\n}", "is JSON"},
		{"[channel]\n[channel]", "double brackets"},
		{"seed = 1\nseed = 2", "s.toml:2: seed = 2: key seed is already defined"},
		{hackRFNode, "it is a node file, and a scenario is needed"},
	} {
		_, err := ParseScenario("s.toml", c.text, nil)
		wantFault(t, err, c.want)
	}
}

func TestBadOverrides(t *testing.T) {
	for flag, want := range map[string]string{
		"seed":                  "--set seed: must be key=value",
		"runs=0":                "--set: runs = 0: must be from 1 to 1000000",
		"mac.polcy=ucb":         "--set: mac.polcy = ucb: unknown key: did you mean policy?",
		"mac.polcy=":            "did you mean policy?",
		"channel.3.bandwidth=1": "must name a channel from 0 to 2",
		"channel.primary=[0.1":  "must be a TOML value",
	} {
		_, err := ParseScenario("s.toml", drawnGrid, []string{flag})
		wantFault(t, err, want)
	}
}

func TestBadNodes(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{`role = "Transmitter"`, "", "n.toml: role: missing"},
		{"enabled = true", "", "n.toml:5: transmit.enabled: a transmitter on a HackRF goes on the air"},
		{`bands = ["902MHz..928MHz"]`, "", "transmit.bands: missing"},
		{"928MHz", "915MHz", `n.toml:11: channel.0.frequency = "915MHz": the channel covers 914.9MHz..915.1MHz, and must lie inside one of transmit.bands: 902MHz..915MHz`},
		{"902MHz", "902", "needs a unit on both edges"},
		{`key_file = "pair.key"`, "", "real hardware needs a key"},
		{"24 dB", "20", `radio.lna_gain = "20": must be from 0dB to 40dB in steps of 8dB`},
		{"lna_gain", "gain", "is a key of rtlsdr and rtltcp: the keys of hackrf are serial, sample_rate, lna_gain"},
		{"HackRF", "hackerf", `did you mean "hackrf"?`},
		{"\"HackRF\"\nlna_gain", "\"rtlsdr\"\ngain", `radio.driver = "rtlsdr": cannot transmit`},
		{"\"HackRF\"\nlna_gain = \"24 dB\"", "\"hwsim\"\nscenario = \"absent.toml\"", "open absent.toml"},
		{"[link]", "[sensing_radio]\ndriver = \"rtlsdr\"\nsample_rate = \"500k\"\n[link]", "from 900.001kHz to 3.2MHz"},
		{"[link]", "[sensing_radio]\ndriver = \"file\"\npath = \"x.cu8\"\n[link]", "does not hear the air"},
		{"[link]", "[mac]\nlearning = \"informed\"\n[link]", "channel.0.traffic: missing"},
		{"[link]", "[http]\ntls_cert = \"a.pem\"\n[link]", "add tls_key"},
		{"[link]", "[http]\nlisten = 9477\n[link]", "must be HOST:PORT"},
		{"[link]", "[link]\naddress = \"10.0.0.1\"", "with its prefix length"},
		{"[link]", "[link]\naddress = \"10.0.0.1/24\"", "add tun"},
		{"[[channel]]", "[[channel]]\nprimary = { p01 = 0.2, p11 = 0.8 }", "it belongs in a scenario file"},
		{"[[channel]]", "[[channel]]\ntraffic = { p01 = [0.1, 0.2], p11 = 0.8 }", "only a scenario draws from ranges"},
	} {
		_, err := ParseNode("n.toml", strings.Replace(hackRFNode, c.old, c.replacement, 1))
		wantFault(t, err, c.want)
	}
}

func TestLimitsOfSize(t *testing.T) {
	var keys strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&keys, "k%d=1\n", i)
	}
	for text, want := range map[string]string{
		threeGrid + "primary = { p11 = 1, p01 = [" + strings.Repeat("1,", 2000) + "] }": "more than the limit of 1024 items",
		keys.String():                     "s.toml:101: a table has more than the limit of 100 keys",
		strings.Repeat("a.", 1e5) + "a=1": "s.toml:1: a key has more than the limit of 4 dotted parts",
		"[link]\npair = '" + strings.Repeat("x", 5000) + "'\n" + oneChannel: "longer than the limit of 4096 bytes",
	} {
		_, err := ParseScenario("s.toml", text, nil)
		wantFault(t, err, want)
	}
	_, err := ParseScenario("s.toml", strings.Repeat("[[channel]]\nbandwidth = 1\n", MaxChannels), nil)
	wantFault(t, err, "s.toml:19: channel.9.frequency: missing: add it, as in frequency = \"915.25MHz\"\nand more")
}

func TestFilesThatAreNotConfig(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{
		dir:                               "is a directory",
		filepath.Join(dir, "absent.toml"): "absent.toml",
		write(t, filepath.Join(dir, "big.toml"), strings.Repeat("#\n", 1<<20)): "big.toml: larger than the limit of 1MiB",
		write(t, filepath.Join(dir, "iq.toml"), "\x7f\x80\x81\x00\x7f"):        "binary data",
	} {
		_, err := Load(path, nil)
		wantFault(t, err, want)
	}
}

// FuzzParse keeps clear of the keys that open other files.
func FuzzParse(f *testing.F) {
	f.Add(hackRFNode, "mac.policy=ucb")
	f.Add("redraw_at = 5\n"+drawnGrid+oneChannel, "channel.0.primary={mean_free=['1s','2s'],mean_busy='1s',law='pareto',shape=2}")
	f.Add("a.b = [{c = 1}, [2]]\n[[channel]]\n[channel.primary]\np01 = 1", "channel.*.frequency=1G")
	f.Fuzz(func(t *testing.T, text, override string) {
		if all := text + override; strings.Contains(all, "trace") || strings.Contains(all, "scenario") || strings.Contains(all, `\`) {
			t.Skip()
		}
		s, scenarioErr := ParseScenario("s.toml", text, []string{override})
		if scenarioErr == nil {
			if models := s.Traffic(0, 1e6); len(models) == 0 || len(models) > MaxChannels {
				t.Errorf("accepted %d channels", len(models))
			}
		}
		_, nodeErr := ParseNode("n.toml", text)
		for _, err := range []error{scenarioErr, nodeErr} {
			if err != nil && (!badinput.Is(err) || len(err.Error()) > 20_000) {
				t.Errorf("unmarked or endless error: %.200v", err)
			}
		}
	})
}
