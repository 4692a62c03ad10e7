// Package units reads quantities as people type them, in files and in flags: in any letter case,
// with or without a space before the unit. What could mean two things, such as a comma in a number
// or a duration with no unit, is refused.
//
// Errors give the cure and leave it to the caller to name the setting and its value.
package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/width"

	"github.com/cogmac/cogmac/radio"
)

const numberPattern = `([+-]?(?:\d+(?:_\d+)*(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+))(?:e([+-]?\d{1,3}))?`

var (
	leadingQuantity = regexp.MustCompile(`^` + numberPattern + ` *([a-z/%]*) *`)
	commaInNumber   = regexp.MustCompile(`\d,\d`)

	errComma = errors.New("a comma in a number is ambiguous: use a point for decimals, and _ or nothing between thousands")
)

// quantity is a decimal number and the unit after it. The digits stay text so that a prefix such
// as M shifts them exactly.
type quantity struct {
	digits   string
	exponent int
	unit     string
}

// times10 returns the number times ten to the given power. It is infinite if that is too large.
func (q quantity) times10(power int) float64 {
	x, _ := strconv.ParseFloat(q.digits+"e"+strconv.Itoa(q.exponent+power), 64)
	return x + 0
}

// fold lowers the case and replaces the characters that word processors and input methods put in
// numbers.
func fold(s string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\u2212' || r == '\u2013': // minus sign, en dash
			return '-'
		case r == '\u00b5' || r == '\u03bc' || r == '\u039c': // micro sign, mu, capital mu
			return 'u'
		case unicode.IsSpace(r):
			return ' '
		}
		return unicode.ToLower(r)
	}, width.Fold.String(s)))
}

// cutQuantity takes one quantity off the front of folded text.
func cutQuantity(s string) (q quantity, rest string, ok bool) {
	m := leadingQuantity.FindStringSubmatch(s)
	if m == nil {
		return q, s, false
	}
	exponent, _ := strconv.Atoi(m[2])
	return quantity{strings.ReplaceAll(m[1], "_", ""), exponent, m[3]}, s[len(m[0]):], true
}

// refuse explains why s is not the kind of value that want describes.
func refuse(s, want string) error {
	if commaInNumber.MatchString(s) {
		return errComma
	}
	return errors.New("must be " + want)
}

// scaled reads a number and one of the given units, each of which stands for a power of ten.
func scaled(s string, powers map[string]int, want string) (float64, error) {
	q, rest, ok := cutQuantity(fold(s))
	power, known := powers[q.unit]
	if !ok || !known || rest != "" || math.IsInf(q.times10(power), 0) {
		return 0, refuse(s, want)
	}
	return q.times10(power), nil
}

// ParseNumber reads a finite number with no unit.
func ParseNumber(s string) (float64, error) {
	return scaled(s, map[string]int{"": 0}, "a number, such as 2.5")
}

// ParseShare reads a probability or a share, as "0.01" or "1%".
func ParseShare(s string) (float64, error) {
	return scaled(s, map[string]int{"": 0, "%": -2}, `a share, such as 0.01 or "1%"`)
}

// ParsePPM reads parts per million, as "20" or "20 ppm".
func ParsePPM(s string) (float64, error) {
	return scaled(s, map[string]int{"": 0, "ppm": 0}, "parts per million, such as 20")
}

// ParseCount reads a whole number, as "10000", "10_000" or "1e4".
func ParseCount(s string) (int, error) {
	const want = "a whole number, such as 10"
	x, err := scaled(s, map[string]int{"": 0}, want)
	if err != nil || x != math.Trunc(x) || math.Abs(x) >= min(1<<53, math.MaxInt) {
		return 0, refuse(s, want)
	}
	return int(x), nil
}

var hertzPowers = func() map[string]int {
	powers := map[string]int{}
	for prefix, power := range map[string]int{"": 0, "k": 3, "m": 6, "g": 9} {
		for _, unit := range []string{"", "hz", "sps", "s/s"} {
			powers[prefix+unit] = power
		}
	}
	return powers
}()

// ParseHz reads a frequency or a sample rate, as "915M", "915 MHz", "915e6", "915_000_000" or
// "2.4 MS/s". A bare number is in hertz, and m is always mega.
func ParseHz(s string) (radio.Hz, error) {
	x, err := scaled(s, hertzPowers, `a frequency, such as "915.25MHz", "200k" or 915e6`)
	return radio.Hz(x), err
}

// ParseDB reads decibels, as "-10", "-10dB" or "-10 dB".
func ParseDB(s string) (radio.DB, error) {
	x, err := scaled(s, map[string]int{"": 0, "db": 0}, `in decibels, such as "-5dB" or -5`)
	return radio.DB(x), err
}

// ParseLevel is ParseDB for an absolute level, whose unit may also be dBm or dBFS.
func ParseLevel(s string) (radio.DB, error) {
	x, err := scaled(s, map[string]int{"": 0, "db": 0, "dbm": 0, "dbfs": 0}, `a level, such as -90 or "-90dBm"`)
	return radio.DB(x), err
}

var durationUnits = func() map[string]time.Duration {
	units := map[string]time.Duration{}
	for size, names := range map[time.Duration]string{
		time.Nanosecond:  "ns nsec nanosecond nanoseconds",
		time.Microsecond: "us usec microsecond microseconds",
		time.Millisecond: "ms msec millisecond milliseconds",
		time.Second:      "s sec secs second seconds",
		time.Minute:      "m min mins minute minutes",
		time.Hour:        "h hr hrs hour hours",
		24 * time.Hour:   "d day days",
	} {
		for name := range strings.FieldsSeq(names) {
			units[name] = size
		}
	}
	return units
}()

// ParseDuration reads a duration, as "10ms", "1.5 s", "2 min" or "1h30m". Only zero needs no unit.
func ParseDuration(s string) (time.Duration, error) {
	if x, err := ParseNumber(s); err == nil {
		if x == 0 {
			return 0, nil
		}
		return 0, fmt.Errorf(`needs a unit, as in "%[1]ss" or "%[1]sms"`, fold(s))
	}
	rest, negative := strings.CutPrefix(fold(s), "-")
	var total time.Duration
	for first := true; first || rest != ""; first = false {
		q, after, ok := cutQuantity(rest)
		size, known := durationUnits[q.unit]
		if !ok || !known || q.digits[0] == '-' {
			return 0, refuse(s, `a duration, such as "10ms", "1.5s" or "2h"`)
		}
		part := math.Round(q.times10(0) * float64(size))
		if part+float64(total) > 9e18 {
			return 0, errors.New("must be shorter than 285 years")
		}
		total, rest = total+time.Duration(part), after
	}
	if negative {
		return -total, nil
	}
	return total, nil
}

// ParseBool reads true or false, also as yes or no and on or off.
func ParseBool(s string) (bool, error) {
	switch fold(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("must be true or false, or on or off")
}
