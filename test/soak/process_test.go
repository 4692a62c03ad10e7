//go:build system && linux

package soak

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/test/harness"
)

// service is a program that is started again whenever it is killed.
type service struct {
	t       *testing.T
	name    string
	address string // of its metrics
	command func() *exec.Cmd
	ready   string // what its log says once it is up

	*harness.Process
	lives []*harness.Process
	// first is the present life's first footprint, and growth the most that any life gained.
	first, growth footprint
}

// footprint is what a leak would make grow.
type footprint struct{ goroutines, files int }

func (s *service) start() {
	cmd := s.command()
	cmd.Env = append(os.Environ(), "GORACE=halt_on_error=1")
	s.Process, s.first = harness.Start(s.t, cmd), footprint{}
	s.lives = append(s.lives, s.Process)
	s.AwaitLog(time.Minute, s.ready)
}

// mustRun fails the test if the program has crashed, or the race detector has stopped it.
func (s *service) mustRun() {
	if !s.Running() {
		s.t.Fatalf("the %s has died", s.name)
	}
}

func (s *service) freeze(d time.Duration) {
	s.Signal(syscall.SIGSTOP)
	time.Sleep(d)
	s.Signal(syscall.SIGCONT)
}

func (s *service) restartAfter(d time.Duration) {
	s.mustRun()
	s.Kill()
	time.Sleep(d)
	s.start()
}

// checkFlat compares the footprint with this life's first.
func (s *service) checkFlat() {
	// Requests, plans and the scrape itself come and go, so the least of a few readings counts, and
	// a few more are let pass. The long form has enough of each fault for a leak of one to show.
	const readings, passing = 5, 5
	now := footprint{goroutines: 1 << 30, files: 1 << 30}
	for range readings {
		metrics := get(s.t, s.address, "/metrics")
		now.goroutines = min(now.goroutines, number(s.t, metrics, "go_goroutines"))
		now.files = min(now.files, number(s.t, metrics, "process_open_fds"))
		time.Sleep(7 * time.Millisecond)
	}
	if s.first == (footprint{}) {
		s.first = now
	}
	s.growth = footprint{max(s.growth.goroutines, now.goroutines-s.first.goroutines), max(s.growth.files, now.files-s.first.files)}
	if now.goroutines > s.first.goroutines+passing || now.files > s.first.files+passing {
		s.t.Errorf("the %s has grown from %+v to %+v", s.name, s.first, now)
	}
}

var client = http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}

func get(t *testing.T, address, route string) string {
	t.Helper()
	response, err := client.Get("http://" + address + route)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v", route, response.Status, err)
	}
	return string(body)
}

// number returns the value on the line that starts with a name, in metrics or a file of /proc.
func number(t testing.TB, text, name string) int {
	t.Helper()
	match := regexp.MustCompile(fmt.Sprintf(`(?m)^%s\s+(\S+)`, regexp.QuoteMeta(name))).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("no %s in:\n%s", name, text)
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(match[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return int(value)
}
