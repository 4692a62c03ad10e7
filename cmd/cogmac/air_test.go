package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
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
	args := []string{"air", harness.WriteFile(t, "s.toml", airScenario), "--socket", socket, "--json"}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var stdout bytes.Buffer
	status := make(chan int, 1)
	go func() { status <- execute(ctx, args, nil, &stdout, io.Discard) }()
	harness.Eventually(t, 10*time.Second, "a score", func() bool {
		return strings.Contains(cogmac(t, "air", "score", "--socket", socket).stdout, "915.25MHz")
	})
	for choice, want := range map[airnet.RadioChoice]string{{Profile: "hackrf"}: "8MHz 5ms", {Profile: "usrp"}: `profile "usrp"`, {Role: "relay"}: `role "relay"`} {
		r, err := airnet.Open(t.Context(), socket, choice)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(r.Info().SampleRate, r.Info().Latency.Slack)
			r.Close()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%+v: got %s, want %q", choice, got, want)
		}
	}

	interrupt()
	got := <-status
	var score airnet.Score
	if err := json.Unmarshal(stdout.Bytes(), &score); err != nil || got != 0 || score.Elapsed == 0 || score.Channels[0].Busy != score.Elapsed {
		t.Errorf("got status %d and %s, %v", got, &stdout, err)
	}
	if got := cogmac(t, append(args, "--duration", "50ms")...); got.status != 0 || !strings.Contains(got.stdout, `"duration_s"`) {
		t.Errorf("with a duration, got %+v", got)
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
