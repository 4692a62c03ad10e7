package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/paper"
)

func TestPaperWritesEachFigureAndChecksTheClaims(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new", "folder")
	got := cogmac(t, "paper", "--quick", "--json", "--output", folder)
	var report paper.Report
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil || got.status != 0 || len(report.Claims) < 13 {
		t.Fatalf("got %+v, %v", got, err)
	}
	for _, claim := range report.Claims {
		// Counting with a short learning period settles on wrong estimates.
		if want := claim.Paper != "Blind L = 1 converges to informed: LP 20"; claim.Holds != want || strings.Contains(claim.Ours, "NaN") {
			t.Errorf("got %+v", claim)
		}
	}
	for name, want := range map[string]string{
		"fig3-informed.svg": "Bound from delayed states", "fig3-informed.csv": "Best fixed channel,10000,0.7",
		"fig4-full-sensing.svg": "L = N, counting", "fig5-memoryless.svg": "UCB", "fig6-learning-period.csv": `LP 200",100000,0.7`,
		"slotted-throughput.csv": "policy,100 slots", "claims.csv": "Fig. 6,yes",
	} {
		if content, err := os.ReadFile(filepath.Join(folder, name)); err != nil || !strings.Contains(string(content), want) {
			t.Errorf("%s lacks %q: %v", name, want, err)
		}
	}
}

func TestPaperRefusesAnUnusableFolderAtOnce(t *testing.T) {
	if got := cogmac(t, "paper", "--output", "paper_test.go"); got.status != exitBadInput || !strings.Contains(got.stderr, "paper_test.go") {
		t.Errorf("got %+v", got)
	}
}
