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
	usb "github.com/cogmac/cogmac/test/rig"
)

const (
	memoryLimit = 64 << 20

	deliveredMetric = "cogmac_link_delivered_bytes_total"
	enoughBytes     = 100_000

	wideSettings = `
[mac]
protocol = %q
learning = "informed"
collision_limit = 0.15
%s
[grid]
start = "915MHz"
step = "250kHz"
bandwidth = "200kHz"
count = 5
`
	saturatedSettings = `traffic = %s
[link]
key_file = %q
generate = true
`
)

// peakMemory returns the most that a process has had resident, with the pages of its binary.
func peakMemory(t testing.TB, p *harness.Process) int {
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

// polledNode is a daemon that keeps a record, and whose dashboard is open.
type polledNode struct {
	*harness.Process
	browser
	role config.Role
}

// startPolledNode runs a daemon with the given role and the rest of its file, which begins inside
// [record]. It is on bus unless that is nil.
func startPolledNode(t *testing.T, role config.Role, rest string, bus *usb.Rig) *polledNode {
	n := &polledNode{role: role, browser: browser{address: harness.FreeAddress(t)}}
	file := fmt.Sprintf("role = %q\n[http]\nlisten = %q\n[record]\ndirectory = \"records\"\n%s", role, n.address, rest)
	cmd := harness.Cogmac(t, "run", harness.WriteFile(t, "node.toml", file))
	if bus != nil {
		bus.Attach(cmd)
	}
	n.Process = harness.Start(t, cmd)
	n.AwaitLog(20*time.Second, "msg=started")
	return n
}

// checkMemory polls the nodes for a while, and until the last has done enough by the given metric.
func checkMemory(t *testing.T, metric string, enough int, nodes ...*polledNode) {
	done := 0
	for began := time.Now(); time.Since(began) < size(5*time.Second, 30*time.Second) || done < enough; time.Sleep(250 * time.Millisecond) {
		if time.Since(began) > returnLimit {
			t.Fatalf("%s reached only %d", metric, done)
		}
		var metrics string
		for _, n := range nodes {
			n.poll(t)
			metrics = get(t, n.address, "/metrics")
		}
		done = number(t, metrics, metric)
	}
	t.Logf("%s: %d", metric, done)
	for _, n := range nodes {
		peak := peakMemory(t, n.Process)
		t.Logf("the %s: %.1f MiB", n.role, float64(peak)/(1<<20))
		if peak > memoryLimit {
			t.Errorf("the %s is over %d MiB", n.role, memoryLimit>>20)
		}
	}
}

// A saturated pair sends the longest bursts, which are most of a node's memory.
func TestSystemSoakMemory(t *testing.T) {
	key := newKeyFile(t)
	for _, profile := range size([]string{"hackrf"}, []string{"hackrf", "ideal"}) {
		for _, protocol := range size([]config.Protocol{config.UnslottedMulti}, config.Protocols) {
			t.Run(profile+"/"+string(protocol), func(t *testing.T) {
				shared, primary := fmt.Sprintf(wideSettings, protocol, ""), primaryFor(protocol)
				air := harness.StartAir(t, fmt.Sprintf("%sprimary = %s\n[radio]\nprofile = %q\n", shared, primary, profile), "--slack", slack.String())
				file := shared + fmt.Sprintf(saturatedSettings, primary, key) + fmt.Sprintf("[radio]\ndriver = \"air\"\nsocket = %q\n", air.Socket)
				checkMemory(t, deliveredMetric, enoughBytes,
					startPolledNode(t, config.Transmitter, file, nil), startPolledNode(t, config.Receiver, file, nil))
			})
		}
	}
}
