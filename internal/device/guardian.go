package device

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
)

// A HackRF stays keyed when its process dies, and Go runs no cleanup after a panic on another
// goroutine, a fatal error or SIGKILL. So a second process, `cogmac idle --guard`, holds the other
// end of a pipe, and idles the radio if the pipe closes without a word.
type guardian struct {
	process *exec.Cmd
	pipe    io.WriteCloser
}

func startGuardian(serial string) (*guardian, error) {
	self, err := os.Executable()
	g := &guardian{process: exec.Command(self, "idle", "--guard", "--serial", serial)}
	g.process.Stderr = os.Stderr
	// In a session of its own, it is spared the signals sent to our process group or terminal.
	g.process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err == nil {
		g.pipe, err = g.process.StdinPipe()
	}
	if err == nil {
		err = g.process.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting the process that switches the transmitter off after a crash: %w", err)
	}
	return g, nil
}

// dismiss ends the guardian, which first idles the radio unless that is known to be done.
func (g *guardian) dismiss(idle bool) {
	if idle {
		_, _ = io.WriteString(g.pipe, "idle\n")
	}
	_ = g.pipe.Close()
	_ = g.process.Wait() // it reports its own failure
}

// Abandoned is the guardian's side of the pipe. It waits, and reports whether the other end went
// away with the radio's state unknown.
func Abandoned(pipe io.Reader) bool {
	n, _ := pipe.Read(make([]byte, 1))
	return n == 0
}

// Idle switches off the transmitter, amplifier and bias tee of a HackRF that no program has open.
// It returns the radio's whole serial number.
func Idle(ctx context.Context, serial string) (string, error) {
	chosen := hackrf.Config{Serial: serial}
	if _, err := chosen.Info(); err != nil {
		return "", badinput.Mark(err)
	}
	r, err := openPatiently(ctx, func(ctx context.Context, _ string) (radio.Receiver, error) {
		return asReceiver(hackrf.Open(ctx, chosen))
	})
	if err != nil {
		return "", err
	}
	return r.Info().Serial, r.Close()
}

// busyPatience covers a radio's release by a process that has just died, or by its guardian.
const busyPatience = time.Second

func openPatiently(ctx context.Context, open opener) (radio.Receiver, error) {
	for start := time.Now(); ; time.Sleep(busyPatience / 50) {
		r, err := open(ctx, "")
		if !errors.Is(err, radio.ErrBusy) || time.Since(start) > busyPatience {
			return r, err
		}
	}
}
