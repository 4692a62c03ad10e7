package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryExamplePassesCheck(t *testing.T) {
	files, _ := filepath.Glob("../../examples/*.toml")
	if len(files) == 0 {
		t.Fatal("no examples")
	}
	for _, file := range files {
		if got := cogmac(t, "check", file); got.status != 0 || !strings.Contains(got.stdout, "T_s") {
			t.Errorf("%s: %+v", file, got)
		}
	}
}

func TestCheckShowsWhatFollows(t *testing.T) {
	// The paper's formula gives 4752.61 samples for these error rates at -10 dB.
	got := cogmac(t, "check", "../../examples/slotted.toml", "--set", "sensing.p_fa=0.01", "--set", "sensing.p_md=0.01",
		"--set", "sensing.snr=-10dB", "--set", "grid.primary.p01=0.3", "--set", "grid.primary.p11=0.3")
	for _, want := range []string{"4753 samples of 200kHz", "0.300 on the best fixed channel", "at most 0.300"} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("no %q in %+v", want, got)
		}
	}
}

func TestCheckRefusesASlotThatTheRadioCannotKeep(t *testing.T) {
	got := cogmac(t, "check", "../../examples/slotted.toml", "--set", "radio.profile=hackrf", "--set", "mac.slot=20ms")
	if got.status != exitBadInput || got.stdout != "" || !strings.Contains(got.stderr, "mac.slot = 20ms") || !strings.Contains(got.stderr, "shortest slot") {
		t.Errorf("%+v", got)
	}
}
