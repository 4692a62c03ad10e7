package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// document is one file while it is being read.
type document struct {
	path, text string
	overrides  []string

	kind   kind
	opened []*table
	faults []fault
	// channelOverrides wait until the grid has been laid out.
	channelOverrides []override
	// misplaced is set if the file is of the other kind, which makes its other faults noise.
	misplaced error
}

type fault struct{ subject, cause string }

const mostFaultsShown = 10

func (d *document) newTable(at place) *table {
	return &table{doc: d, at: at, values: map[string]*value{}}
}

// verdict returns the faults found, one to a line. Unknown keys come first, because a misspelt key
// often causes the others.
func (d *document) verdict() error {
	if d.misplaced != nil {
		return d.misplaced
	}
	var lines, subjects []string
	for _, f := range append(d.unknownKeys(), d.faults...) {
		if len(lines) == mostFaultsShown {
			lines = append(lines, "and more")
			break
		}
		if !slices.Contains(subjects, f.subject) {
			lines, subjects = append(lines, f.subject+": "+f.cause), append(subjects, f.subject)
		}
	}
	if lines == nil {
		return nil
	}
	return errors.New(strings.Join(lines, "\n"))
}

func (d *document) unknownKeys() []fault {
	var faults []fault
	for _, t := range d.opened {
		for _, key := range t.keys {
			if !slices.Contains(t.asked, key) && len(faults) <= mostFaultsShown {
				faults = append(faults, fault{t.describe(key), "unknown key: " + d.suggest(t, key)})
			}
		}
	}
	return faults
}

// suggest says what an unknown key may have been meant as.
func (d *document) suggest(t *table, key string) string {
	other := map[kind]kind{scenarioFile: nodeFile, nodeFile: scenarioFile}[d.kind]
	if slices.Contains(knownKeys(other), withoutIndex(t.path(key))) {
		return fmt.Sprintf("it belongs in a %s file, and this is a %s file", other, d.kind)
	}
	var homes []string
	for _, path := range knownKeys(d.kind) {
		if path == key {
			homes = append(homes, "at the top of the file, above every section")
		} else if strings.HasSuffix(path, "."+key) && !strings.HasPrefix(path, "grid.") {
			homes = append(homes, "in "+strings.TrimSuffix(path, "."+key))
		}
	}
	if homes != nil {
		return "it belongs " + strings.Join(homes, " or ")
	}
	if near, ok := nearest(key, t.asked); ok {
		return fmt.Sprintf("did you mean %s?", near)
	}
	return "the keys here are " + strings.Join(t.asked, ", ")
}

// knownKeys returns the dotted path of every key of a kind of file, by reading an empty one.
func knownKeys(k kind) []string {
	doc := &document{}
	root := doc.newTable(place{})
	root.put("channel", &value{table: doc.newTable(place{})})
	if k == nodeFile {
		readNode(root)
	} else {
		readScenario(root)
	}
	var paths []string
	for _, t := range doc.opened {
		for _, key := range t.asked {
			paths = append(paths, withoutIndex(t.path(key)))
		}
	}
	return paths
}

var channelIndex = regexp.MustCompile(`^channel\.\d+`)

func withoutIndex(path string) string { return channelIndex.ReplaceAllString(path, "channel") }

// nearest returns the choice that word most resembles, if any is close.
func nearest(word string, choices []string) (string, bool) {
	word = strings.ToLower(shorten(word))
	best, least := "", 2+len(word)/4
	for _, choice := range choices {
		if distance := levenshtein.ComputeDistance(word, choice); distance < least {
			best, least = choice, distance
		}
	}
	if best == "" && len(word) >= 3 {
		if i := slices.IndexFunc(choices, func(choice string) bool { return strings.Contains(choice, word) }); i >= 0 {
			best = choices[i]
		}
	}
	return best, best != ""
}
