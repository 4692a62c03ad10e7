//go:build !linux

package harness

import "os/exec"

// dieWithTest does nothing, since only Linux can tie a child's life to its parent's.
func dieWithTest(*exec.Cmd) {}
