//go:build system && linux

package soak

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/test/harness"
)

const neighbourSettings = `
role = %q
[mac]
protocol = %q
collision_limit = 0.15
[grid]
start = "%dkHz"
step = "100kHz"
count = 2
[radio]
driver = "air"
socket = %q
[link]
pair = "pair %d"
generate = true
[http]
listen = "off"
`

// bill is what some processes have cost.
type bill struct {
	cpu    time.Duration
	memory int
}

// settle stops a process and adds it to the bill.
func (c *bill) settle(b *testing.B, p *harness.Process) {
	c.memory += peakMemory(b, p)
	p.Stop()
	c.cpu += p.CPU()
}

// runDaemons runs saturated pairs on adjacent channels of one `cogmac air`, in real time.
func runDaemons(b *testing.B, protocol config.Protocol, pairs int) (air, nodes bill) {
	server := harness.StartAir(b, band(protocol, 2*pairs), "--slack", slack.String(), "--set", "radio.sample_rate=500kHz")
	var daemons []*harness.Process
	for i := range 2 * pairs {
		role := []config.Role{config.Transmitter, config.Receiver}[i%2]
		file := fmt.Sprintf(neighbourSettings, role, protocol, 915_000+200*(i/2), server.Socket, i/2)
		daemons = append(daemons, harness.Start(b, harness.Cogmac(b, "run", "--json", harness.WriteFile(b, "node.toml", file))))
	}
	time.Sleep(20 * time.Second)
	for i, daemon := range daemons {
		nodes.settle(b, daemon)
		var last report.Report
		if err := json.Unmarshal([]byte(daemon.Stdout()), &last); err != nil || last.Link.DeliveredBytes == 0 {
			b.Errorf("daemon %d got nothing (%v):\n%s", i, err, daemon.Stderr())
		}
	}
	air.settle(b, server.Process)
	return air, nodes
}

func BenchmarkTenTimesTheDaemons(b *testing.B) {
	for _, protocol := range config.Protocols {
		b.Run(string(protocol), func(b *testing.B) {
			for b.Loop() {
				air, nodes := runDaemons(b, protocol, 1)
				air10, nodes10 := runDaemons(b, protocol, 10)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(air10.cpu)/float64(air.cpu), "x-air-time")
				b.ReportMetric(float64(air10.memory)/float64(air.memory), "x-air-memory")
				b.ReportMetric(float64(nodes10.cpu)/float64(nodes.cpu), "x-nodes-time")
				b.ReportMetric(float64(nodes10.memory)/float64(nodes.memory), "x-nodes-memory")
				b.ReportMetric((air10.cpu + nodes10.cpu).Seconds(), "s-at-10x")
			}
		})
	}
}
