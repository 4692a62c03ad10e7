//go:build !unix

package device

import "os/exec"

func detach(*exec.Cmd) {}
