package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/test/harness"
)

const airScenario = `
[[channel]]
frequency = "915.25MHz"
bandwidth = "200kHz"
primary = { p01 = 0, p11 = 0 }
`

func TestAirIsScoredWhileItRunsAndAtExit(t *testing.T) {
	socket := filepath.Join(harness.Dir(t), "air.sock")
	done := make(chan outcome)
	go func() {
		done <- cogmac(t, "air", harness.WriteFile(t, "s.toml", airScenario), "--socket", socket, "--duration", "2s", "--json")
	}()
	harness.Eventually(t, 10*time.Second, "a score", func() bool {
		return strings.Contains(cogmac(t, "air", "score", "--socket", socket).stdout, "915.25MHz")
	})
	for choice, want := range map[airnet.RadioChoice]string{{Profile: "hackrf"}: "", {Profile: "usrp"}: `profile "usrp"`, {Role: "relay"}: `role "relay"`} {
		r, err := airnet.Open(t.Context(), socket, choice)
		if err == nil && (want != "" || r.Info().SampleRate != 8e6 || r.Info().Latency.Slack != airnet.DefaultSlack) || err != nil && (want == "" || !strings.Contains(err.Error(), want)) {
			t.Errorf("%+v: got %v, want %q", choice, err, want)
		}
	}

	got := <-done
	var score airnet.Score
	if err := json.Unmarshal([]byte(got.stdout), &score); err != nil || got.status != 0 || score.Elapsed < 2 || score.Channels[0].Busy != score.Elapsed {
		t.Errorf("got %+v, %v", got, err)
	}
	if got := cogmac(t, "air", "score", "--socket", socket); got.status != exitFailure || !strings.Contains(got.stderr, "start one with") {
		t.Errorf("with no air, got %+v", got)
	}
}

func TestAirRefusesBadInput(t *testing.T) {
	scenario := harness.WriteFile(t, "s.toml", airScenario)
	for want, args := range map[string][]string{
		"missing.toml":  {"missing.toml"},
		"--duration":    {scenario, "--duration", "0s"},
		"--slack":       {scenario, "--slack", "1h"},
		"--rtl-tcp":     {scenario, "--rtl-tcp", "nonsense"},
		"a lump longer": {scenario, "--set", "radio.lump=1s"},
	} {
		if got := cogmac(t, append([]string{"air", "--socket", filepath.Join(harness.Dir(t), "air.sock")}, args...)...); got.status != exitBadInput || !strings.Contains(got.stderr, want) {
			t.Errorf("%v: got %+v, want status 2 and %q", args, got, want)
		}
	}
}
