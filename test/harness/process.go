package harness

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Process is a program that a test started. It is killed when the test ends, and the end of its
// standard error is shown if the test failed.
type Process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// Start starts cmd, and gathers whichever of its output streams are not set.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	cmd.WaitDelay = time.Second
	dieWithTest(cmd)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // the status is read from ProcessState
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			text := p.Stderr()
			t.Logf("%v wrote:\n%s", cmd.Args, text[max(len(text)-4000, 0):])
		}
	})
	return p
}

// Run runs cmd to its end, which must be a success within a minute.
func Run(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := Start(t, cmd)
	if status := p.Wait(time.Minute); status != 0 {
		t.Fatalf("%v exited with status %d", cmd.Args, status)
	}
	return p
}

// Stdout returns what the process has written there so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns what the process has written there so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// AwaitLog waits for text to appear on standard error.
func (p *Process) AwaitLog(limit time.Duration, text string) {
	p.t.Helper()
	Eventually(p.t, limit, "the log to say "+text, func() bool {
		running, found := p.Running(), strings.Contains(p.Stderr(), text)
		if !running && !found {
			p.t.Fatalf("%v exited without saying %q", p.cmd.Args, text)
		}
		return found
	})
}

// Signal sends a signal, which the process must be there to get.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatalf("%v: %v", p.cmd.Args, err)
	}
}

// Wait returns the exit status, which is -1 after a fatal signal. It fails the test after limit.
func (p *Process) Wait(limit time.Duration) int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(limit):
		p.t.Fatalf("%v is still running after %v", p.cmd.Args, limit)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and fails the test unless the process then exits with status 0.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	if status := p.Wait(10 * time.Second); status != 0 {
		p.t.Fatalf("%v exited with status %d on SIGTERM", p.cmd.Args, status)
	}
}

// Kill sends SIGKILL, if the process is running, and waits for it to go.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have exited
	<-p.exited
}

// CPU returns the processor time that the process used. It must have exited.
func (p *Process) CPU() time.Duration {
	<-p.exited
	return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

// output is a buffer that can be read while it is written.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}
