//go:build !linux

package port

import (
	"fmt"
	"net/netip"
)

// openTUN fails: TUN interfaces are supported on Linux only.
func openTUN(name string, _ netip.Prefix, _ int) (*Port, error) {
	return nil, fmt.Errorf("TUN interface %q: only Linux is supported; use the UDP ports instead", name)
}
