// Package version says which cogmac this is.
package version

import "runtime/debug"

// release is set by the linker when packages are built.
var release string

// String returns the release, or else what the Go tool stamped, or else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
