package main

import (
	"bytes"
	"strings"
	"testing"
)

// outcome is what a user sees of one command line.
type outcome struct {
	status         int
	stdout, stderr string
}

// cogmac runs a command line in this process.
func cogmac(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestUnknownFlagIsBadUsage(t *testing.T) {
	got := cogmac(t, "--frobnicate")
	if got.status != exitBadInput || got.stdout != "" || !strings.Contains(got.stderr, "--frobnicate") {
		t.Errorf("got %+v, want status 2 and the flag named on stderr only", got)
	}
}

func TestHelpAndCompletionKnowTheirArguments(t *testing.T) {
	for line, want := range map[string]int{"help": 0, "help sim": 0, "completion bash": 0, "help nope": exitBadInput, "completion nope": exitBadInput} {
		if got := cogmac(t, strings.Fields(line)...); got.status != want || (got.stdout == "") != (want != 0) {
			t.Errorf("%s: got status %d and %q, want %d", line, got.status, got.stderr, want)
		}
	}
}

func TestEveryDurationFlagRefusesZero(t *testing.T) {
	for _, command := range []string{"air", "calibrate", "demo", "primary", "sense"} {
		got := cogmac(t, command, "--duration", "0s")
		if got.status != exitBadInput || !strings.Contains(got.stderr, `"--duration" flag: must be above zero`) {
			t.Errorf("%s: got %+v, want status 2, the flag and its bound", command, got)
		}
	}
}

func TestAWrongNumberOfArgumentsShowsTheUsage(t *testing.T) {
	for line, want := range map[string]string{
		"sim":                "missing: use cogmac sim SCENARIO.toml",
		"run tx.toml b.toml": `"b.toml": use cogmac run NODE.toml`,
		"paper results":      `"results": use cogmac paper [flags]`,
	} {
		if got := cogmac(t, strings.Fields(line)...); got.status != exitBadInput || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: got %+v, want status 2 and %q", line, got, want)
		}
	}
}
