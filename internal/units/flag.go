package units

import (
	"fmt"
	"strings"
)

// Flag returns a flag value that parse stores in *dst. Help shows it as the placeholder:
//
//	flags.Var(units.Flag(&rate, units.ParseHz, "RATE"), "rate", "the sample rate")
func Flag[T comparable](dst *T, parse func(string) (T, error), placeholder string) *FlagValue {
	return &FlagValue{
		placeholder: placeholder,
		set: func(s string) (err error) {
			*dst, err = parse(s)
			return err
		},
		show: func() string {
			var unset T
			if *dst == unset {
				return ""
			}
			return fmt.Sprint(*dst)
		},
	}
}

// ListFlag is Flag for a flag that may be repeated. Each use appends to *dst.
func ListFlag[T any](dst *[]T, parse func(string) (T, error), placeholder string) *FlagValue {
	return &FlagValue{
		placeholder: placeholder,
		set: func(s string) error {
			item, err := parse(s)
			*dst = append(*dst, item)
			return err
		},
		show: func() string { return strings.Trim(fmt.Sprint(*dst), "[]") },
	}
}

// FlagValue is what cobra wants of a flag.
type FlagValue struct {
	placeholder string
	set         func(string) error
	show        func() string
}

// Set parses and stores one use of the flag.
func (f *FlagValue) Set(s string) error { return f.set(s) }

// String returns the present value, which is empty if unset.
func (f *FlagValue) String() string { return f.show() }

// Type returns the placeholder that help shows.
func (f *FlagValue) Type() string { return f.placeholder }
