package units

import (
	"errors"
	"fmt"
	"strings"

	"github.com/cogmac/cogmac/radio"
)

// pair reads the two values on either side of a separator.
func pair[T any](s, separator string, parse func(string) (T, error), want string) (first, second T, err error) {
	left, right, ok := strings.Cut(s, separator)
	if !ok {
		return first, second, errors.New("must be " + want)
	}
	if first, err = parse(left); err != nil {
		return first, second, fmt.Errorf("%q %w", left, err)
	}
	if second, err = parse(right); err != nil {
		return first, second, fmt.Errorf("%q %w", right, err)
	}
	return first, second, nil
}

// ParseBand reads a band by its centre and width, as "915.25MHz:200kHz", or by its edges, as
// "902MHz..928MHz".
func ParseBand(s string) (radio.Band, error) {
	const want = `a band, as CENTRE:WIDTH ("915.25MHz:200kHz") or LOW..HIGH ("902MHz..928MHz")`
	if !strings.Contains(s, "..") {
		center, width, err := pair(s, ":", ParseHz, want)
		if err == nil && width <= 0 {
			err = errors.New("must have a width above zero")
		}
		return radio.Band{Center: center, Width: width}, err
	}
	low, high, err := pair(s, "..", ParseHz, want)
	if err != nil {
		return radio.Band{}, err
	}
	// Taken literally, "902..928MHz" would start at 902 Hz.
	left, right, _ := strings.Cut(s, "..")
	if bare(left) && !bare(right) && low != 0 {
		return radio.Band{}, errors.New(`needs a unit on both edges, as in "902MHz..928MHz"`)
	}
	if low >= high {
		return radio.Band{}, errors.New("must give the lower edge first")
	}
	return radio.Between(low, high), nil
}

func bare(s string) bool {
	_, err := ParseNumber(s)
	return err == nil
}

// ParseSpan reads a stretch of time, as "0s:200ms".
func ParseSpan(s string) (radio.Span, error) {
	start, end, err := pair(s, ":", ParseDuration, `a stretch of time, as FROM:TO ("0s:200ms")`)
	if err == nil && (start < 0 || end <= start) {
		err = errors.New("must start at 0s or later, and end after it starts")
	}
	return radio.Span{Start: start, End: end}, err
}
