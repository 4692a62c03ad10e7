//go:build system && linux

package soak

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/test/harness"
)

const (
	memoryLimit = 64 << 20

	wideSettings = `
[mac]
protocol = %q
learning = "informed"
collision_limit = 0.15
[grid]
start = "915MHz"
step = "250kHz"
bandwidth = "200kHz"
count = 5
`
	saturatedSettings = `traffic = %s
[radio]
driver = "air"
socket = %q
[link]
key_file = %q
generate = true
[http]
listen = %q
[record]
directory = "records"
`
)

// peakMemory returns the most that a process has had resident, with the pages of its binary.
func peakMemory(t *testing.T, p *harness.Process) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	if err != nil {
		t.Fatal(err)
	}
	return number(t, string(status), "VmHWM:") << 10
}

// browser polls a dashboard as its page does, but is reloaded at every tenth poll.
type browser struct {
	address string
	polls   int
	last    struct {
		Status struct {
			Uptime float64 `json:"uptime_s"`
		}
		Waterfall struct{ Revision uint64 }
	}
}

func (b *browser) poll(t *testing.T) {
	route := "/dashboard/live"
	if b.polls++; b.polls%10 != 0 {
		route += fmt.Sprintf("?revision=%d&uptime=%g", b.last.Waterfall.Revision, b.last.Status.Uptime)
	}
	if err := json.Unmarshal([]byte(get(t, b.address, route)), &b.last); err != nil {
		t.Fatal(err)
	}
}

// A saturated pair sends the longest bursts, which are most of a node's memory.
func TestSystemSoakMemory(t *testing.T) {
	key := newKeyFile(t)
	for _, profile := range size([]string{"hackrf"}, []string{"hackrf", "ideal"}) {
		for _, protocol := range size([]config.Protocol{config.UnslottedMulti}, config.Protocols) {
			t.Run(profile+"/"+string(protocol), func(t *testing.T) { checkMemory(t, key, profile, protocol) })
		}
	}
}

func checkMemory(t *testing.T, key, profile string, protocol config.Protocol) {
	shared := fmt.Sprintf(wideSettings, protocol)
	air := harness.StartAir(t, fmt.Sprintf("%sprimary = %s\n[radio]\nprofile = %q\n", shared, primaryFor(protocol), profile), "--slack", slack.String())
	roles, browsers := []config.Role{config.Transmitter, config.Receiver}, make([]browser, 2)
	var daemons []*harness.Process
	for i, role := range roles {
		browsers[i].address = harness.FreeAddress(t)
		file := fmt.Sprintf("role = %q\n%s", role, shared) + fmt.Sprintf(saturatedSettings, primaryFor(protocol), air.Socket, key, browsers[i].address)
		daemons = append(daemons, harness.Start(t, harness.Cogmac(t, "run", harness.WriteFile(t, "node.toml", file))))
		daemons[i].AwaitLog(20*time.Second, "msg=started")
	}
	const enough = 100_000 // bytes
	delivered := 0
	for began := time.Now(); time.Since(began) < size(5*time.Second, 30*time.Second) || delivered < enough; time.Sleep(250 * time.Millisecond) {
		if time.Since(began) > returnLimit {
			t.Fatalf("only %d bytes were delivered", delivered)
		}
		for i := range browsers {
			browsers[i].poll(t)
			delivered = number(t, get(t, browsers[i].address, "/metrics"), "cogmac_link_delivered_bytes_total")
		}
	}
	for i, daemon := range daemons {
		peak := peakMemory(t, daemon)
		t.Logf("the %s: %.1f MiB", roles[i], float64(peak)/(1<<20))
		if peak > memoryLimit {
			t.Errorf("the %s is over %d MiB", roles[i], memoryLimit>>20)
		}
	}
}
