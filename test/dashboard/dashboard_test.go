//go:build system

// Package dashboard_test runs the dashboard's checks, which are in JavaScript, on the real binary.
package dashboard_test

import (
	"cmp"
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestSystemDashboard(t *testing.T) {
	if _, err := os.Stat("node_modules"); err != nil {
		harness.Missing(t, "npm ci --prefix test/dashboard")
	}
	chromium := harness.Tool(t, cmp.Or(os.Getenv("CHROMIUM"), "chromium")).Path
	node := harness.Tool(t, "node", "--test", "--test-reporter=spec", "format.test.js", "page.test.js")
	node.Env = append(os.Environ(), "CHROMIUM="+chromium, "COGMAC="+harness.Cogmac(t).Path)
	checks := harness.Start(t, node)
	status := checks.Wait(10 * time.Minute)
	t.Log("\n" + checks.Stdout())
	if status != 0 {
		t.Errorf("the checks exited with status %d", status)
	}
}
