// Package vendorlib loads a radio maker's C library at run time, and guards the calls into it.
package vendorlib

import (
	"bytes"
	"errors"
	"sync"
	"sync/atomic"
)

// ErrTooOld means that a library was found but lacks a function.
var ErrTooOld = errors.New("the library has no function")

// Binding names a C function and points to the Go func variable that will call it.
type Binding struct {
	Symbol string
	Func   any
}

// Once returns a function that calls load until it succeeds, and from then on returns that result.
// A library that is installed late so needs no restart.
func Once[T any](load func() (*T, error)) func() (*T, error) {
	var mu sync.Mutex
	var loaded *T
	return func() (_ *T, err error) {
		mu.Lock()
		defer mu.Unlock()
		if loaded == nil {
			loaded, err = load()
		}
		return loaded, err
	}
}

// Text returns the C string in buf.
func Text(buf []byte) string {
	text, _, _ := bytes.Cut(buf, []byte{0})
	return string(text)
}

// Handles gives C callbacks an integer by which to find a Go value, since C may keep no Go pointer.
type Handles[T any] struct {
	last   atomic.Uintptr
	values sync.Map
}

// Add returns a new handle for v.
func (h *Handles[T]) Add(v *T) uintptr {
	handle := h.last.Add(1)
	h.values.Store(handle, v)
	return handle
}

// Get returns the value of a handle, or nil once it has been removed.
func (h *Handles[T]) Get(handle uintptr) *T {
	v, _ := h.values.Load(handle)
	value, _ := v.(*T)
	return value
}

// Remove forgets a handle.
func (h *Handles[T]) Remove(handle uintptr) { h.values.Delete(handle) }
