package daemon_test

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/daemon"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/test/harness"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	simulated = `
[radio]
driver = "hwsim"
[http]
listen = "off"
`
	slottedChannels = `
[grid]
start = "915MHz"
step = "200kHz"
count = 2
bandwidth = "200kHz"
traffic = { p01 = 0.3, p11 = 0.8 }
`
	unslottedChannel = `
[[channel]]
frequency = "915MHz"
bandwidth = "200kHz"
traffic = { law = "exponential", mean_free = "2s", mean_busy = "500ms" }
`
)

// running is a daemon in the background.
type running struct {
	*daemon.Daemon
	reload chan os.Signal
	stop   func() *report.Report

	mu   sync.Mutex
	logs strings.Builder
}

func (r *running) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.logs.Write(p)
}

func (r *running) logged(text string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(r.logs.String(), text)
}

func start(t *testing.T, path string) *running {
	t.Helper()
	file, err := config.LoadNode(path)
	if err != nil {
		t.Fatal(err)
	}
	r := &running{reload: make(chan os.Signal)}
	if r.Daemon, err = daemon.Open(t.Context(), file, daemon.Options{Logs: r, Reload: r.reload}); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() *report.Report {
		cancel()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
		r.Close()
		return r.Report()
	})
	t.Cleanup(func() { r.stop() })
	return r
}

// runFor runs a daemon for a time, which in a synctest bubble passes as fast as it can.
func runFor(t *testing.T, path string, d time.Duration) (*running, *report.Report) {
	t.Helper()
	r := start(t, path)
	time.Sleep(d)
	return r, r.stop()
}

func rewrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEachRoleRunsOnHWSim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for role, done := range map[string]func(*report.Report) bool{
			`"transmitter"` + "\nlink.generate = true": func(r *report.Report) bool { return r.Link.AcknowledgedPackets > 50 },
			`"receiver"` + "\nlink.generate = true":    func(r *report.Report) bool { return r.Link.GeneratedPackets["intact"] > 50 },
			`"monitor"`:                                func(r *report.Report) bool { return r.Link == nil && r.Bursts == 0 },
		} {
			_, got := runFor(t, harness.WriteFile(t, "node.toml", "role = "+role+simulated+slottedChannels), 3*time.Second)
			if !done(got) || !got.Ready || got.Throughput < 0.3 {
				t.Errorf("%s: %+v", role, got)
			}
		}
	})
}

func TestWhatWasLearnedSurvivesARestart(t *testing.T) {
	const head = "role = \"monitor\"\nstate.file = \"state/learned.json\"\n"
	for name, text := range map[string]string{
		"slotted":   head + simulated + slottedChannels,
		"unslotted": head + "mac.protocol = \"unslotted-multi\"" + simulated + unslottedChannel,
	} {
		learned := func(r *report.Report) float64 {
			if c := r.Channels[0]; c.Slotted != nil {
				return c.Slotted.P11
			}
			return r.Channels[0].Unslotted.MeanFree
		}
		synctest.Test(t, func(t *testing.T) {
			path := harness.WriteFile(t, "node.toml", text)
			_, blank := runFor(t, path, 0)
			_, taught := runFor(t, path, 60*time.Second)
			_, restarted := runFor(t, path, 0)
			if drift, gained := learned(restarted)-learned(taught), learned(taught)-learned(blank); drift*drift >= gained*gained/100 {
				t.Errorf("%s: knew %v, learned %v, and restarted with %v", name, learned(blank), learned(taught), learned(restarted))
			}
		})
	}
}

func TestUnusableStateIsSetAside(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := harness.WriteFile(t, "node.toml", "role = \"monitor\"\nstate.file = \"learned.json\""+simulated+slottedChannels)
		state := filepath.Join(filepath.Dir(path), "learned.json")
		runFor(t, path, time.Second)
		good, err := os.ReadFile(state)
		if err != nil {
			t.Fatal(err)
		}
		for aside, bad := range [][2]string{{".unused", "{"}, {".unused.1", strings.Replace(string(good), `"p01": 0`, `"p01": 7`, 1)}} {
			rewrite(t, state, bad[1])
			r, _ := runFor(t, path, time.Second)
			if kept, _ := os.ReadFile(state + bad[0]); string(kept) != bad[1] || !r.logged("set aside") {
				t.Errorf("file %d: kept %q, and logged %s", aside, kept, r.logs.String())
			}
		}
	})
}

func TestAStateFileServesOneDaemonAndMustBeWritable(t *testing.T) {
	open := func(path string) error {
		file, err := config.LoadNode(path)
		if err != nil {
			t.Fatal(err)
		}
		d, err := daemon.Open(t.Context(), file, daemon.Options{Logs: io.Discard})
		if err == nil {
			d.Close()
		}
		return err
	}
	path := harness.WriteFile(t, "node.toml", "role = \"monitor\"\nstate.file = \"learned.json\""+simulated+slottedChannels)
	first := start(t, path)
	if err := open(path); err == nil || badinput.Is(err) || !strings.Contains(err.Error(), "another node is using") {
		t.Errorf("beside the first daemon: %v", err)
	}
	first.stop()
	if err := open(path); err != nil {
		t.Errorf("after the first daemon: %v", err)
	}
	rewrite(t, path, "role = \"monitor\"\nstate.file = \"node.toml/learned.json\""+simulated+slottedChannels)
	if err := open(path); !badinput.Is(err) || !strings.Contains(err.Error(), "node.toml:2: state.file") {
		t.Errorf("with no folder to write in: %v", err)
	}
}

func TestALongSearchIsExplainedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, harness.WriteFile(t, "node.toml", "role = \"transmitter\"\nfaults.data_loss = 1\nmac.slot = \"500ms\""+simulated+slottedChannels))
		if time.Sleep(10 * time.Second); r.Report().Link.Advice != "" {
			t.Error("a short search got advice")
		}
		time.Sleep(10 * time.Second)
		if got := r.stop().Link.Advice; !strings.HasPrefix(got, "nothing answers") || strings.Count(r.logs.String(), got) != 1 {
			t.Errorf("the advice is %q, and the log\n%s", got, &r.logs)
		}
	})
}

func TestReloadTakesLimitsOrNothing(t *testing.T) {
	text := func(limit, rest string) string {
		return "role = \"monitor\"\nlog.level = \"info\"\n[mac]\nprotocol = \"unslotted-multi\"\ninterference_limit = " + limit + simulated + rest
	}
	synctest.Test(t, func(t *testing.T) {
		path := harness.WriteFile(t, "node.toml", text("0.25", unslottedChannel))
		r := start(t, path)
		for _, c := range []struct {
			file, logged string
			want         float64
		}{
			{text("0.1", unslottedChannel), "reloaded", 0.1},
			{text("0.1", unslottedChannel+"[sensing]\np_md = 0.001"), `restart" node=monitor keys=sensing.p_md` + "\n", 0.1},
			{text("7", unslottedChannel), "mac.interference_limit = 7", 0.1},
			{text("0.2", strings.Replace(unslottedChannel, "915", "916", 1)), "the channels have changed", 0.1},
			{strings.Replace(text("0.3", unslottedChannel), "info", "error", 1), "log_level=ERROR", 0.3},
		} {
			rewrite(t, path, c.file)
			r.reload <- syscall.SIGHUP
			time.Sleep(3 * time.Second)
			if got := r.Report().Channels[0].Unslotted.Limit; got != c.want || !r.logged(c.logged) {
				t.Errorf("the limit is %v, want %v and a log of %q", got, c.want, c.logged)
			}
		}
		if r.stop(); r.logged("stopped") {
			t.Error("the log level was not reloaded")
		}
	})
}

func TestReadinessAndLifeAreToldToSystemd(t *testing.T) {
	socket := filepath.Join(harness.Dir(t), "notify")
	systemd, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", socket)
	t.Setenv("WATCHDOG_USEC", "600000")
	r := start(t, harness.WriteFile(t, "node.toml", "role = \"monitor\""+simulated+slottedChannels))
	message := make([]byte, 100)
	for _, want := range []string{"READY=1", "WATCHDOG=1"} {
		_ = systemd.SetReadDeadline(time.Now().Add(time.Minute))
		if n, _, err := systemd.ReadFrom(message); err != nil || !strings.HasPrefix(string(message[:n]), want) {
			t.Errorf("got %q, %v; want %s", message[:n], err, want)
		}
	}
	systemd.Close()
	r.stop()
}
