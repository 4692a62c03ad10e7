//go:build (linux || darwin) && (amd64 || arm64)

package vendorlib

import (
	"cmp"
	"fmt"

	"github.com/ebitengine/purego"
)

// Load opens the first of the named libraries that exists, and binds its functions.
func Load(names []string, bindings []Binding) error {
	var first error
	for _, name := range names {
		library, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
		if err == nil {
			return bind(library, bindings)
		}
		first = cmp.Or(first, err)
	}
	return first
}

func bind(library uintptr, bindings []Binding) error {
	for _, b := range bindings {
		address, err := purego.Dlsym(library, b.Symbol)
		if err != nil {
			return fmt.Errorf("%w %s", ErrTooOld, b.Symbol)
		}
		purego.RegisterFunc(b.Func, address)
	}
	return nil
}

// Callback returns a C function pointer to f. A process has few of these and they are never freed,
// so make each one once.
func Callback(f any) uintptr { return purego.NewCallback(f) }
