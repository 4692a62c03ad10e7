package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var keyLine = regexp.MustCompile(`^cogmac-key-1:[0-9a-f]{64}\n$`)

func TestKeygenPrintsANewKeyEachTime(t *testing.T) {
	first, second := cogmac(t, "keygen"), cogmac(t, "keygen", "-")
	if !keyLine.MatchString(first.stdout) || !keyLine.MatchString(second.stdout) || first.stdout == second.stdout {
		t.Errorf("got %+v and %+v", first, second)
	}
}

func TestKeygenWritesAPrivateFileAndNeverOverwrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pair.key")
	got := cogmac(t, "keygen", path)
	key, err := os.ReadFile(path)
	if err != nil || got.status != 0 || !keyLine.Match(key) || strings.Contains(got.stdout+got.stderr, "cogmac-key") {
		t.Fatalf("got %+v, and a file of %q, %v", got, key, err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
	got = cogmac(t, "keygen", path)
	if after, _ := os.ReadFile(path); got.status != exitBadInput || !strings.Contains(got.stderr, path) || string(after) != string(key) {
		t.Errorf("a second keygen gave %+v", got)
	}
}
