// Package badinput marks the errors that a user cures by changing a flag or a file. Commands exit
// with status 2 on those, and with 1 on any other.
package badinput

import "errors"

type marked struct{ error }

func (m marked) Unwrap() error { return m.error }

// Mark returns err as bad input, with its text unchanged. Nil stays nil.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return marked{err}
}

// Is reports whether err, or an error that it wraps, was marked.
func Is(err error) bool {
	_, ok := errors.AsType[marked](err)
	return ok
}
