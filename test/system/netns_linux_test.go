//go:build system

package system

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cogmac/cogmac/test/harness"
)

// namespace is a network namespace with no way out. It has no name, so it goes with its test.
type namespace struct {
	t      *testing.T
	holder *harness.Process
}

func newNamespace(t *testing.T) namespace {
	t.Helper()
	if _, err := os.Stat("/dev/net/tun"); err != nil || harness.Tool(t, "unshare", "--net", "true").Run() != nil {
		harness.Missing(t, "/dev/net/tun and the right to make network namespaces")
	}
	harness.Tool(t, "ip")
	const script = "ip link set lo up && echo ready >&2 && exec sleep 3600"
	n := namespace{t, harness.Start(t, harness.Tool(t, "unshare", "--net", "sh", "-c", script))}
	n.holder.AwaitLog(10*time.Second, "ready")
	return n
}

// enter returns cmd changed to run inside the namespace.
func (n namespace) enter(cmd *exec.Cmd) *exec.Cmd {
	inside := harness.Tool(n.t, "nsenter", append([]string{"--net", "--target", strconv.Itoa(n.holder.PID()), cmd.Path}, cmd.Args[1:]...)...)
	inside.Env = cmd.Env
	return inside
}

func (n namespace) tool(name string, args ...string) *exec.Cmd {
	return n.enter(harness.Tool(n.t, name, args...))
}

// openIn returns a socket that open makes inside the namespace.
func openIn[T any](n namespace, open func() (T, error)) (socket T) {
	n.t.Helper()
	file, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", n.holder.PID()))
	if err != nil {
		n.t.Fatal(err)
	}
	defer file.Close()
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		if err = unix.Setns(int(file.Fd()), unix.CLONE_NEWNET); err == nil {
			socket, err = open()
		}
	}()
	if <-done; err != nil {
		n.t.Fatal(err)
	}
	return socket
}
