//go:build system

package system

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/test/harness"
)

const deployDir = "../../deploy/"

// fetch returns the body at a URL, or nothing if it cannot be had.
func fetch(t *testing.T, address string) string {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func deployed(t *testing.T, name string) string {
	text, err := os.ReadFile(deployDir + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSystemEachAlertFires(t *testing.T) {
	harness.Run(t, harness.Tool(t, "promtool", "check", "config", deployDir+"prometheus/prometheus.yml"))
	harness.Run(t, harness.Tool(t, "promtool", "test", "rules", deployDir+"prometheus/alerts_test.yml"))
	cases := deployed(t, "prometheus/alerts_test.yml")
	for line := range strings.Lines(deployed(t, "prometheus/alerts.yml")) {
		if _, name, ok := strings.Cut(line, "- alert: "); ok && !strings.Contains(cases, "alertname: "+name) {
			t.Errorf("no case fires %s", name)
		}
	}
}

func grafanaQueries(t *testing.T) []string {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(deployed(t, "grafana/cogmac.json")), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatalf("no panels: %v", err)
	}
	var queries []string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m").Replace(target.Expr))
		}
	}
	return queries
}

func TestSystemPrometheusScrapesThreeDaemons(t *testing.T) {
	const channels = "[grid]\nstart = \"915MHz\"\nstep = \"250kHz\"\ncount = 2\nbandwidth = \"200kHz\"\n"
	air := harness.StartAir(t, "mac.protocol = \"unslotted-multi\"\n"+channels+`primary = { law = "exponential", mean_free = "3s", mean_busy = "500ms" }`)
	var targets []string
	for role, rest := range map[string]string{
		"transmitter": "mac.protocol = \"unslotted-multi\"\nlink.generate = true",
		"receiver":    "mac.protocol = \"unslotted-multi\"\nlink.generate = true",
		"monitor":     "mac.policy = \"full\"",
	} {
		address := harness.FreeAddress(t)
		targets = append(targets, address)
		file := fmt.Sprintf("role = %q\n%s\nhttp.listen = %q\nradio = { driver = \"air\", socket = %q }\n%s", role, rest, address, air.Socket, channels)
		harness.Start(t, harness.Cogmac(t, "run", harness.WriteFile(t, "node.toml", file))).AwaitLog(20*time.Second, "started")
	}

	rules, _ := filepath.Abs(deployDir + "prometheus/alerts.yml")
	settings := strings.NewReplacer("127.0.0.1:9477", strings.Join(targets, `", "`), "15s", "1s", "alerts.yml", rules).
		Replace(deployed(t, "prometheus/prometheus.yml"))
	server := harness.FreeAddress(t)
	harness.Start(t, harness.Tool(t, "prometheus", "--config.file", harness.WriteFile(t, "prometheus.yml", settings),
		"--storage.tsdb.path", t.TempDir(), "--web.listen-address", server))

	for _, query := range append(grafanaQueries(t), `sum(up{job="cogmac"}) == 3`, "sum(cogmac_ready) == 3", "sum(cogmac_link_delivered_bytes_total) > 0") {
		harness.Eventually(t, time.Minute, "data for "+query, func() bool {
			var answer struct {
				Data struct{ Result []json.RawMessage }
			}
			_ = json.Unmarshal([]byte(fetch(t, "http://"+server+"/api/v1/query?query="+url.QueryEscape(query))), &answer) // until it is up
			return len(answer.Data.Result) > 0
		})
	}
	for _, target := range targets {
		metrics, check := fetch(t, "http://"+target+"/metrics"), harness.Tool(t, "promtool", "check", "metrics")
		if !strings.Contains(metrics, "cogmac_info") {
			t.Errorf("%s serves %q", target, metrics)
		}
		check.Stdin = strings.NewReader(metrics)
		harness.Run(t, check)
	}
}
