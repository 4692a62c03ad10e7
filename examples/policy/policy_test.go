package policy

import (
	"os"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
)

func throughput(t *testing.T, scenario string, overrides ...string) float64 {
	t.Helper()
	s, err := config.LoadScenario(scenario, overrides)
	if err != nil {
		t.Fatal(err)
	}
	result, err := experiment.Runner{}.Run(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return result.Throughput
}

func TestLookaheadBeatsGreedyOnTheSameDraws(t *testing.T) {
	of := func(policy string) float64 {
		return throughput(t, "../slotted.toml", "slots=5000", "mac.learning=informed", "mac.policy="+policy)
	}
	if lookahead, greedy := of("lookahead"), of("greedy"); lookahead <= greedy {
		t.Errorf("lookahead gets %.4f, and greedy %.4f", lookahead, greedy)
	}
}

func TestLookaheadRunsInWholeNodes(t *testing.T) {
	if got := throughput(t, "../slotted-iq.toml", "slots=100", "mac.policy=lookahead", "mac.sensed_channels=2"); got < 0.4 {
		t.Errorf("throughput is %.2f", got)
	}
}

func TestManualShowsThisCode(t *testing.T) {
	code, err := os.ReadFile("policy.go")
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../docs/policies.md")
	if err != nil {
		t.Fatal(err)
	}
	if body := string(code[strings.Index(string(code), "package policy"):]); !strings.Contains(string(manual), body) {
		t.Error("docs/policies.md differs from policy.go")
	}
}
