package architecture_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	markdownLink = regexp.MustCompile(`\]\(([^):\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

func hasAnchor(page, anchor string) bool {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		if strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

func TestTheManualsLinksHoldAndReachEveryPage(t *testing.T) {
	top, _ := filepath.Glob("../../docs/*.md")
	below, _ := filepath.Glob("../../docs/*/*.md")
	reached := map[string]bool{}
	for _, page := range append(append(top, below...), "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, link := range markdownLink.FindAllStringSubmatch(string(text), -1) {
			name, anchor, _ := strings.Cut(link[1], "#")
			target := page
			if name != "" {
				target = filepath.Join(filepath.Dir(page), name)
				reached[target] = true
			}
			content, _ := os.ReadFile(target)
			if _, err := os.Stat(target); err != nil || anchor != "" && !hasAnchor(string(content), anchor) {
				t.Errorf("%s links to %s, which is not there", page, link[1])
			}
		}
	}
	for _, page := range append(top, below...) {
		if !reached[page] {
			t.Errorf("nothing links to %s", page)
		}
	}
}
