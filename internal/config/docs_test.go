package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func manual(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheManualListsEveryKeyAndNoOther(t *testing.T) {
	var documented []string
	for _, firstCell := range regexp.MustCompile(`(?m)^\| [^|]*`).FindAllString(manual(t), -1) {
		for _, m := range regexp.MustCompile("`([a-z][a-z0-9_.]*)`").FindAllStringSubmatch(firstCell, -1) {
			documented = append(documented, m[1])
		}
	}
	// The manual describes once the tables that share their keys.
	shared := strings.NewReplacer("channel.primary.", "primary.", "channel.traffic.", "primary.", "sensing_radio.", "radio.")
	all := slices.Concat(knownKeys(scenarioFile), knownKeys(nodeFile))
	var keys []string
	for _, path := range all {
		isSection := slices.ContainsFunc(all, func(other string) bool { return strings.HasPrefix(other, path+".") })
		if !isSection || strings.Contains(path, ".") {
			keys = append(keys, shared.Replace(path))
		}
	}
	for _, key := range keys {
		if !slices.Contains(documented, key) {
			t.Errorf("docs/configuration.md has no row for %s", key)
		}
	}
	for _, key := range documented {
		if !slices.Contains(keys, key) {
			t.Errorf("docs/configuration.md has a row for %s, which is not a key", key)
		}
	}
}

func TestTheManualsExamplesAreValid(t *testing.T) {
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(manual(t), -1)
	if len(examples) == 0 {
		t.Fatal("found no examples")
	}
	for _, example := range examples {
		if _, err := Load(write(t, t.TempDir()+"/example.toml", example[1]), nil); err != nil {
			t.Error(err)
		}
	}
}
