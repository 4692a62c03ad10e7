// Package harness builds cogmac and runs it, and other programs, for tests that span processes.
package harness

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// scratch holds what is built once for all the tests of a package.
var scratch string

// Main runs a package's tests and removes what was built for them. Call it from TestMain.
func Main(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "cogmac-test"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var built = struct {
	sync.Mutex
	done map[string]bool
}{done: map[string]bool{}}

// Build returns the path of a file with the given name, which the command makes the first time.
func Build(t testing.TB, name string, command func(output string) *exec.Cmd) string {
	t.Helper()
	if scratch == "" {
		t.Fatal("harness: TestMain must call harness.Main")
	}
	built.Lock()
	defer built.Unlock()
	path := filepath.Join(scratch, name)
	if !built.done[name] {
		if output, err := command(path).CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, output)
		}
		built.done[name] = true
	}
	return path
}

// Cogmac returns a command that runs cogmac, built as it is released.
func Cogmac(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(buildCogmac(t, "cogmac", "CGO_ENABLED=0"), args...)
}

// CogmacRace returns a command that runs cogmac under the race detector.
func CogmacRace(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(buildCogmac(t, "cogmac-race", "CGO_ENABLED=1", "-race"), args...)
}

func buildCogmac(t testing.TB, name, env string, flags ...string) string {
	t.Helper()
	return Build(t, name, func(output string) *exec.Cmd {
		cmd := exec.Command("go", append(append([]string{"build", "-o", output}, flags...), "github.com/cogmac/cogmac/cmd/cogmac")...)
		cmd.Env = append(os.Environ(), env)
		return cmd
	})
}

// Missing skips the test for want of something, but fails it where CI is set.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Tool returns a command that runs an installed program. If there is none, it calls Missing.
func Tool(t testing.TB, name string, args ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		Missing(t, name)
	}
	return exec.Command(name, args...)
}

// Dir returns a temporary directory whose path is short enough for Unix sockets.
func Dir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "cogmac")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// WriteFile writes text to a private file in a temporary directory, and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// given holds the addresses handed out. Until its taker listens on one, the kernel may offer it again.
var given sync.Map

// FreeAddress returns a loopback address that nothing listens on, and that it has not returned before.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		address := listener.Addr().String()
		listener.Close()
		if _, before := given.LoadOrStore(address, true); !before {
			return address
		}
	}
}

// Eventually fails the test unless done comes true within limit.
func Eventually(t testing.TB, limit time.Duration, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(min(time.Since(began)/10+time.Millisecond, 200*time.Millisecond)) {
		if time.Since(began) > limit {
			t.Fatalf("waited %v for %s", limit, what)
		}
	}
}
