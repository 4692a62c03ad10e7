//go:build unix

package device

import (
	"os/exec"
	"syscall"
)

// detach keeps a signal sent to our process group or terminal from reaching the process too.
func detach(process *exec.Cmd) { process.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }
