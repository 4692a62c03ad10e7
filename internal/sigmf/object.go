package sigmf

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
)

// object is one JSON object, and the first fault found in its fields.
type object struct {
	name   string
	fields map[string]json.RawMessage
	err    error
}

// text returns a string's content, any other value as it is written, and "" for null.
func (o *object) text(key string) string {
	var s string
	if raw := o.fields[key]; json.Unmarshal(raw, &s) != nil {
		return string(raw)
	}
	return strings.TrimSpace(s)
}

// field returns nil if the key is absent or bad.
func field[T any](o *object, key string, parse func(string) (T, error)) *T {
	text := o.text(key)
	if text == "" {
		return nil
	}
	x, err := parse(text)
	if err != nil {
		if o.err == nil {
			o.err = fmt.Errorf("%s: %s = %.40q: %w", o.name, key, text, err)
		}
		return nil
	}
	return &x
}

func valueOr[T any](p *T) (zero T) {
	if p == nil {
		return zero
	}
	return *p
}

// largestIndex leaves room to add two indices. Some radios count samples from 1970.
const largestIndex = 1 << 61

func parseIndex(text string) (int64, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 0 && n <= largestIndex {
		return n, nil
	}
	if x, err := units.ParseNumber(text); err == nil && x >= 0 && x <= largestIndex && x == math.Trunc(x) {
		return int64(x), nil
	}
	return 0, errors.New("must be a whole number from 0 to 2^61")
}

// parseTime returns the zero Time for one that it cannot read, since nothing is measured from it.
func parseTime(text string) time.Time {
	text = strings.Replace(strings.ToUpper(text), " ", "T", 1)
	// SigMF's times are all in UTC, so one with no offset is not ambiguous.
	for _, offset := range []string{"Z07:00", "Z0700", ""} {
		if at, err := time.Parse("2006-01-02T15:04:05"+offset, text); err == nil {
			return at.UTC()
		}
	}
	return time.Time{}
}
