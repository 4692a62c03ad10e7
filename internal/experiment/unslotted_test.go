package experiment_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/world"
)

func unslottedExample(t *testing.T, name string, overrides ...string) *config.Scenario {
	t.Helper()
	s, err := config.LoadScenario("../../examples/unslotted-"+name+".toml", overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func runUnslotted(t *testing.T, s *config.Scenario) experiment.Result {
	t.Helper()
	result, err := experiment.Runner{}.Run(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func unslottedPlan(s *config.Scenario) (string, error) {
	b, err := world.Budget(s, &s.Common)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = b.WriteUnslottedPlan(&text, s.Level, s.Traffic(0, 0))
	return text.String(), err
}

func TestUnslottedExampleGivesThePapersThroughput(t *testing.T) {
	for policy, want := range map[string]string{"two-period": "3.8070", "one-period": "3.7531"} {
		s := unslottedExample(t, "multi", "mac.policy="+policy)
		if plan, err := unslottedPlan(s); err != nil || !strings.Contains(plan, want) {
			t.Errorf("want %s in the plan, but got %v and:\n%s", want, err, plan)
		}
		if r := runUnslotted(t, s); math.Abs(r.Throughput/r.Details[experiment.DetailOptimum]-1) > 0.01 {
			t.Errorf("%s: simulated %.4f, with details %v", policy, r.Throughput, r.Details)
		}
	}
}

func TestUnslottedPrimariesDependOnTheSeedAlone(t *testing.T) {
	const length = "duration=2000s"
	single := runUnslotted(t, unslottedExample(t, "single", length))
	if again := runUnslotted(t, unslottedExample(t, "single", length)); !reflect.DeepEqual(single, again) {
		t.Errorf("the same seed gave %+v and %+v", single.Scores, again.Scores)
	}
	for i, channel := range runUnslotted(t, unslottedExample(t, "multi", length)).Channels {
		if math.Abs(channel.Busy-single.Channels[i].Busy) > 1e-4 {
			t.Errorf("channel %d was busy for %v of one run and %v of the other", i, channel.Busy, single.Channels[i].Busy)
		}
	}
}

func TestUnslottedLimitOutOfReachIsRefusedWithTheCure(t *testing.T) {
	for _, more := range []string{"mac.learning=informed", "mac.learning=posterior", "level=iq"} {
		s := unslottedExample(t, "single", "sensing.p_md=0.3", "mac.collision_limit=0.01", more)
		_, planErr := unslottedPlan(s)
		_, runErr := experiment.Runner{}.Run(t.Context(), s)
		for _, err := range []error{planErr, runErr} {
			if err == nil || !strings.Contains(err.Error(), "mac.collision_limit") || !strings.Contains(err.Error(), "or more would do") {
				t.Errorf("%s: got %v", more, err)
			}
		}
	}
}

func TestUnslottedBlindPairWorksRoundAChannelThatIsAlwaysBusy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "busy.txt")
	if err := os.WriteFile(path, []byte("-50\n-51\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := config.ParseScenario("test", `
level = "state"
duration = "500s"
mac = { protocol = "unslotted-single" }
[[channel]]
frequency = "915MHz"
primary = { trace = '`+path+`', step = "100ms", busy_above = -90 }
[[channel]]
frequency = "916MHz"
`, nil)
	if err != nil {
		t.Fatal(err)
	}
	if plan, err := unslottedPlan(s); err != nil || !strings.Contains(plan, "will go unused, as the limit on channel 0") {
		t.Errorf("got %v and:\n%s", err, plan)
	}
	if r := runUnslotted(t, s); r.Throughput < 0.9 || r.Channels[0].Airtime > 0 {
		t.Errorf("R is %.3f, with %+v", r.Throughput, r.Channels[0])
	}
}
