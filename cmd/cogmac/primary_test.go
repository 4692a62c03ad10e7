package main

import (
	"strings"
	"testing"

	"github.com/cogmac/cogmac/test/harness"
)

func TestPrimaryAndIdleRefuseBadInputBeforeOpeningARadio(t *testing.T) {
	scenario := harness.WriteFile(t, "scenario.toml", `mac.protocol = "unslotted-multi"
channel = [{ frequency = "915MHz", bandwidth = "200kHz", primary = { mean_free = "1s", mean_busy = "1s" } }]`)
	with := func(text string, flags ...string) []string {
		return append([]string{"primary", scenario, "--radio", harness.WriteFile(t, "bench.toml", text)}, flags...)
	}
	const hackrf = "radio.driver = \"hackrf\"\n"
	for want, args := range map[string][]string{
		`"radio" not set`:  {"primary", scenario},
		"--duration":       with(hackrf, "--duration", "-1s"),
		"mac.slot = 7":     with(hackrf, "--set", "mac.slot=7"),
		"radio.driver":     with(`radio.driver = "rtlsdr"`),
		"transmit.enabled": with(hackrf),
		"transmit.bands":   with(hackrf + `transmit = { enabled = true, bands = ["433MHz..434MHz"] }`),
		"enabeld":          with(hackrf + "transmit.enabeld = true"),
		"hexadecimal":      {"idle", "--serial", "zz"},
	} {
		if got := cogmac(t, args...); got.status != exitBadInput || !strings.Contains(got.stderr, want) || got.stdout != "" {
			t.Errorf("%v: got %+v, want status 2 and %q", args, got, want)
		}
	}
}
