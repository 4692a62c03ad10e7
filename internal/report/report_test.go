package report_test

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

// everything returns a report with every part, which no one node has.
func everything(slot time.Duration) *report.Report {
	protocol := config.Slotted
	if slot == 0 {
		protocol = config.UnslottedMulti
	}
	channel := node.ChannelStatus{
		Band: radio.Band{Center: 915.25 * radio.MHz, Width: 200 * radio.KHz}, State: mac.Busy, Sensings: [3]uint64{1, 2, 3},
		Unslotted: &unslotted.ChannelStatus{Limit: 0.25, Overlap: unslotted.Measurement{Value: 0.2, Low: 0.1, High: 0.3}},
	}
	r := report.Of(&node.Status{
		Name: "tx", Role: config.Transmitter, Phase: node.PhaseRadioLost, RadioError: "unplugged", Uptime: 4 * time.Second,
		Slot: slot, Slots: 8, Used: 6, Counts: node.Counts{LateBursts: 5}, Channels: []node.ChannelStatus{channel},
		Link: link.Stats{Channels: []link.ChannelStats{{Heard: true}}}, Learned: node.Learned{Slotted: []slotted.Estimate{{P01: 0.5}}},
	}, &config.Common{MAC: config.MAC{Protocol: protocol, Policy: "full"}}, radio.Info{Serial: "1"}, false)
	r.Record, r.Channels[0].Truth, r.Link.GeneratedPackets = &report.Record{}, &report.Truth{}, map[string]uint64{"intact": 1}
	r.Link.Advice, r.Link.RejectedFrames["foreign"] = "check the key", 7
	return r
}

func collector(r *report.Report) report.Collector { return func() *report.Report { return r } }

func TestMetricsCarryTheirValues(t *testing.T) {
	const want = `
# HELP cogmac_channel_sensings_total Judgements of the channel.
# TYPE cogmac_channel_sensings_total counter
cogmac_channel_sensings_total{channel_hz="915250000",state="unknown"} 1
cogmac_channel_sensings_total{channel_hz="915250000",state="busy"} 2
cogmac_channel_sensings_total{channel_hz="915250000",state="free"} 3
# HELP cogmac_radio_up Whether the radio is there.
# TYPE cogmac_radio_up gauge
cogmac_radio_up 0
`
	if err := testutil.CollectAndCompare(collector(everything(0)), strings.NewReader(want), "cogmac_channel_sensings_total", "cogmac_radio_up"); err != nil {
		t.Error(err)
	}
}

// A metric and the field of the same name must not drift apart.
func TestCountersAreNamedAfterTheirFields(t *testing.T) {
	for _, r := range []*report.Report{everything(0), everything(time.Second)} {
		registry := prometheus.NewRegistry()
		registry.MustRegister(collector(r))
		families, _ := registry.Gather()
		encoded, _ := json.Marshal(r)
		for _, family := range families {
			name, isCounter := strings.CutSuffix(family.GetName(), "_total")
			if !isCounter || name == "cogmac_channel_sensings" {
				continue
			}
			field := regexp.MustCompile(`^cogmac_(link_|radio_|record_|channel_)?`).ReplaceAllString(strings.Replace(name, "_seconds", "_s", 1), "")
			value := fmt.Sprint(family.GetMetric()[0].GetCounter().GetValue())
			if !regexp.MustCompile(`"` + field + `":(\{|` + value + `[,}])`).Match(encoded) {
				t.Errorf("%s is %s, but the status has no such %s: %s", family.GetName(), value, field, encoded)
			}
		}
	}
}

// The names are promises, so the manual and the product must list the same ones.
func TestEveryNameIsInTheManual(t *testing.T) {
	text, err := os.ReadFile("../../docs/operation.md")
	if err != nil {
		t.Fatal(err)
	}
	manual, exported := string(text), map[string]bool{}
	for _, r := range []*report.Report{everything(0), everything(time.Second)} {
		registry := prometheus.NewRegistry()
		registry.MustRegister(collector(r))
		if problems, err := testutil.GatherAndLint(registry); err != nil || len(problems) > 0 {
			t.Errorf("%v, %v", problems, err)
		}
		families, _ := registry.Gather()
		for _, family := range families {
			exported[family.GetName()] = true
		}
		encoded, _ := json.Marshal(r)
		for _, key := range regexp.MustCompile(`"(\w+)":`).FindAllStringSubmatch(string(encoded), -1) {
			if !strings.Contains(manual, "`"+key[1]+"`") && !strings.Contains("unknown busy free", key[1]) {
				t.Errorf("the field %s is not in the manual", key[1])
			}
		}
	}
	for _, name := range regexp.MustCompile(`cogmac_\w+`).FindAllString(manual, -1) {
		if !exported[name] {
			t.Errorf("the manual's %s is not exported", name)
		}
		delete(exported, name)
	}
	if len(exported) > 0 {
		t.Errorf("not in the manual: %v", exported)
	}
}

func TestTextShowsTheProblemAndTheLimit(t *testing.T) {
	var text strings.Builder
	if err := everything(time.Second).WriteText(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`NOT HEALTHY: "unplugged"`, "throughput 0.750", "5 late", "frames rejected: 7 foreign\n", `NO LINK: "check the key"`,
		"0.200 (0.100 to 0.300) of 0.25"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}
}
