package report_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cogmac/cogmac/test/promise"
)

func TestMetricsAreAsPromised(t *testing.T) {
	var names []string
	for _, slot := range []time.Duration{0, time.Second} {
		registry := prometheus.NewRegistry()
		registry.MustRegister(collector(everything(slot)))
		families, err := registry.Gather()
		if err != nil {
			t.Fatal(err)
		}
		for _, family := range families {
			names = append(names, fmt.Sprint(family.GetName(), " ", strings.ToLower(family.GetType().String())))
			for _, label := range family.GetMetric()[0].GetLabel() {
				names = append(names, fmt.Sprintf("%s{%s}", family.GetName(), label.GetName()))
			}
		}
	}
	promise.Check(t, "metrics.txt", names)
}
