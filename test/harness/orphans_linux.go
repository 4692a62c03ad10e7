package harness

import (
	"os/exec"
	"syscall"
)

// dieWithTest has the kernel kill cmd if the test binary panics or times out, when no cleanup runs.
func dieWithTest(cmd *exec.Cmd) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
