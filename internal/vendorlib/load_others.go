//go:build !((linux || darwin) && (amd64 || arm64))

package vendorlib

import (
	"fmt"
	"runtime"
)

// Load fails, because this platform cannot load libraries.
func Load([]string, []Binding) error {
	return fmt.Errorf("USB radios need Linux or macOS on amd64 or arm64, and this is %s on %s", runtime.GOOS, runtime.GOARCH)
}

// Callback returns a null pointer, since no library can be loaded that would call it.
func Callback(any) uintptr { return 0 }
