package iqfile

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// nameFacts is what a file's name says of it. A field that it does not settle is zero.
type nameFacts struct {
	datatype   string
	sampleRate radio.Hz
	center     *radio.Hz
	start      time.Time
}

var (
	gqrxName = regexp.MustCompile(`gqrx_(\d{8}_\d{6})_(\d+)_(\d+)_fc\b`)
	kiwiName = regexp.MustCompile(`^\d{8}t\d{6}z_(\d+)_(?:.*_)?iq\.wav$`)
	// Universal Radio Hacker writes _ for the decimal point, and may add the bandwidth.
	urhName = regexp.MustCompile(`-\d{8}_\d{6}-([\d_]+[kmg]?hz)-([\d_]+[kmg]?sps)`)
	// nameWord keeps a comma between digits, so that 433,92M is refused and not read as 92M.
	nameWord = regexp.MustCompile(`\d+(?:[.,]\d+)*[a-z]*|[a-z][a-z\d]*(?:[.,]\d+[a-z]*)?`)
	// In rtl_433's names a bare M is the frequency and a bare k the rate.
	centerWord = regexp.MustCompile(`^[\d.]+(?:m|[kmg]?hz)$`)
	rateWord   = regexp.MustCompile(`^[\d.]+(?:k|[kmg]?sps)$`)
)

func parseName(path string) nameFacts {
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(path)), gzipExtension)
	var facts nameFacts
	extension := strings.TrimPrefix(filepath.Ext(name), ".")
	if _, err := parseDatatype(extension); err == nil {
		facts.datatype = extension
	}
	var centers, rates []string
	if m := gqrxName.FindStringSubmatch(name); m != nil {
		facts.start, _ = time.Parse("20060102_150405", m[1])
		centers, rates = m[2:3], m[3:4]
		if extension == "raw" {
			facts.datatype = "cf32"
		}
	} else if m := kiwiName.FindStringSubmatch(name); m != nil {
		centers = m[1:]
	} else if m := urhName.FindStringSubmatch(name); m != nil {
		centers, rates = []string{strings.ReplaceAll(m[1], "_", ".")}, []string{strings.ReplaceAll(m[2], "_", ".")}
	} else {
		words := nameWord.FindAllString(name, -1)
		centers, rates = matching(words, centerWord), matching(words, rateWord)
	}
	facts.center = agreed(centers)
	if rate := agreed(rates); rate != nil {
		facts.sampleRate = *rate
	}
	return facts
}

func matching(words []string, pattern *regexp.Regexp) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !pattern.MatchString(word) })
}

// agreed returns the one frequency that the words give, or nil if they give none or several.
func agreed(words []string) *radio.Hz {
	var found *radio.Hz
	for _, word := range words {
		f, err := units.ParseHz(word)
		if err != nil || found != nil && f != *found {
			return nil
		}
		found = &f
	}
	return found
}
