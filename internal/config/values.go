package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// parser reads a scalar. Its error says what the value must be.
type parser[T any] func(text string) (T, error)

// optional returns the value of a key, or nil if it is absent or bad.
func optional[T any](t *table, key string, parse parser[T]) *T {
	v := t.ask(key)
	if v == nil {
		return nil
	}
	x, err := parse.scalar(v)
	if err != nil {
		t.fail(key, "%v", err)
		return nil
	}
	return &x
}

// get returns the value of a key, or the fallback if it is absent or bad.
func get[T any](t *table, key string, fallback T, parse parser[T]) T {
	if x := optional(t, key, parse); x != nil {
		return *x
	}
	return fallback
}

// list returns the values of a key that holds one or a list of them.
func list[T any](t *table, key string, parse parser[T]) []T {
	v := t.ask(key)
	if v == nil {
		return nil
	}
	items := v.items
	if !v.isList {
		items = []*value{v}
	}
	if len(items) > longestList {
		t.fail(key, "has more than the limit of %d items", longestList)
		return nil
	}
	var all []T
	for _, item := range items {
		x, err := parse.scalar(item)
		if err != nil {
			if v.isList {
				err = fmt.Errorf("%v %w", item, err)
			}
			t.fail(key, "%v", err)
			return nil
		}
		all = append(all, x)
	}
	return all
}

const unknownEncoding = "has letters in an unknown encoding: save the file as UTF-8"

func (parse parser[T]) scalar(v *value) (none T, _ error) {
	switch {
	case v.isList || v.table != nil:
		return none, errors.New("must be a single value")
	case len(v.text) > longestValue:
		return none, fmt.Errorf("is longer than the limit of %d bytes", longestValue)
	case strings.ContainsRune(v.text, utf8.RuneError):
		return none, errors.New(unknownEncoding)
	}
	return parse(strings.TrimSpace(v.text))
}

// within narrows a parser to a span that includes its ends.
func within[T cmp.Ordered](parse parser[T], low, high T) parser[T] {
	return func(text string) (T, error) {
		x, err := parse(text)
		if err == nil && (x < low || x > high) {
			err = fmt.Errorf("must be from %s to %s", show(low), show(high))
		}
		return x, err
	}
}

// show prints a bound as a user would write it.
func show[T any](bound T) string {
	switch x := any(bound).(type) {
	case float64:
		return strconv.FormatFloat(x, 'f', -1, 64)
	case time.Duration:
		return strings.Replace(strings.Replace(x.String(), "m0s", "m", 1), "h0m", "h", 1)
	}
	return fmt.Sprint(bound)
}

const year = 365 * 24 * time.Hour

var (
	boolean     parser[bool] = units.ParseBool
	probability              = share(0, 1)
	ppm                      = within(units.ParsePPM, -1000, 1000)
	snr                      = decibels(-40, 80)
)

func share(low, high float64) parser[float64]      { return within(units.ParseShare, low, high) }
func count(low, high int) parser[int]              { return within(units.ParseCount, low, high) }
func hertz(low, high radio.Hz) parser[radio.Hz]    { return within(units.ParseHz, low, high) }
func decibels(low, high radio.DB) parser[radio.DB] { return within(units.ParseDB, low, high) }

func duration(low, high time.Duration) parser[time.Duration] {
	return within(units.ParseDuration, low, high)
}

// oneOf reads one of the names, in any letter case and with _ or a space for a hyphen.
func oneOf[T ~string](choices ...T) parser[T] {
	plain := strings.NewReplacer("-", "", "_", "", " ", "")
	return func(text string) (T, error) {
		var names []string
		for _, choice := range choices {
			if strings.EqualFold(plain.Replace(width.Fold.String(text)), plain.Replace(string(choice))) {
				return choice, nil
			}
			names = append(names, string(choice))
		}
		cure := `must be one of "` + strings.Join(names, `", "`) + `"`
		if near, ok := nearest(text, names); ok {
			cure += fmt.Sprintf("; did you mean %q?", near)
		}
		return "", errors.New(cure)
	}
}

// Choice reads one of the names as a file would, for a flag that offers the same choice.
func Choice[T ~string](choices []T) func(string) (T, error) { return oneOf(choices...) }

// matching reads text that fits a pattern, which want describes.
func matching(pattern, want string) parser[string] {
	valid := regexp.MustCompile(`^(?:` + pattern + `)$`)
	return func(text string) (string, error) {
		if !valid.MatchString(text) {
			return "", errors.New("must be " + want)
		}
		return text, nil
	}
}

var name = matching(`\P{Cc}{1,64}`, "a name of 1 to 64 characters")

// hostPort reads a network address. It looks nothing up.
func hostPort(text string) (string, error) {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", errors.New(`must be HOST:PORT with a port up to 65535, such as "127.0.0.1:9000"`)
	}
	return text, nil
}

// filePath returns a key's path, or "". One in the file is relative to the file, and one given by
// --set to the working directory.
func filePath(t *table, key string) string {
	return get(t, key, "", func(path string) (string, error) {
		if rest, ok := strings.CutPrefix(path, "~/"); ok {
			home, err := os.UserHomeDir()
			return filepath.Join(home, rest), err
		}
		if path == "" || filepath.IsAbs(path) || t.overridden(key) {
			return path, nil
		}
		return filepath.Join(filepath.Dir(t.doc.path), path), nil
	})
}
