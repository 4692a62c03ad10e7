package main

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cogmac/cogmac/internal/experiment"
)

func TestDemoMeetsLearnsAndDelivers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := cogmac(t, "demo", "--duration", "15s", "--listen", "off", "--json")
		var result experiment.Result
		if err := json.Unmarshal([]byte(got.stdout), &result); err != nil || got.status != 0 {
			t.Fatalf("%v in %+v", err, got)
		}
		best, bound := result.Details[experiment.DetailBestFixed], result.Details[experiment.DetailBound]
		if result.DeliveredBytes < 300e3 || result.Throughput <= best || best == 0 || bound <= best || result.Collision > 0.01 {
			t.Errorf("%+v", result)
		}
		for _, want := range []string{"linked", "best fixed channel", "the paper's bound"} {
			if !strings.Contains(got.stderr, want) {
				t.Errorf("the live status lacks %q:\n%s", want, got.stderr)
			}
		}
	})
}

func TestDemoRefusesWhatItCannotShow(t *testing.T) {
	for want, args := range map[string][]string{"--duration": {"--duration", "0s"}, "--set level=iq": {"../../examples/slotted.toml"}} {
		if got := cogmac(t, append([]string{"demo", "--listen", "off"}, args...)...); got.status != exitBadInput || !strings.Contains(got.stderr, want) {
			t.Errorf("%v: got %+v, want status 2 and %q", args, got, want)
		}
	}
}
