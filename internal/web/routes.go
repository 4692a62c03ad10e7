package web

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/waterfall"
)

// statusPath is the route of the JSON report.
const statusPath = "/status"

// Source is what the server shows. Its functions are called from many goroutines at once.
type Source struct {
	Report func() *report.Report
	// Waterfall is a waterfall's Since.
	Waterfall func(revision uint64) waterfall.Update
}

func routes(source Source, past *history, guard *password) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(report.Collector(source.Report), collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	private := http.NewServeMux()
	private.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	private.HandleFunc("GET "+statusPath, func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, source.Report()) })
	addDashboard(private, source, past)

	// Probes seldom can give a password, so these two need none, and then tell nothing but yes or no.
	mux := http.NewServeMux()
	mux.Handle("GET /", guard.protect(private))
	mux.Handle("GET /healthz", probe(source, guard, func(r *report.Report) bool { return r.Healthy }))
	mux.Handle("GET /readyz", probe(source, guard, func(r *report.Report) bool { return r.Ready }))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	})
}

func probe(source Source, guard *password, passes func(*report.Report) bool) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		switch r := source.Report(); {
		case passes(r):
			fmt.Fprintln(w, "ok")
		case !guard.allows(request):
			http.Error(w, "not ok", http.StatusServiceUnavailable)
		case r.Problem != "":
			http.Error(w, r.Problem, http.StatusServiceUnavailable)
		default:
			http.Error(w, string(r.Phase), http.StatusServiceUnavailable)
		}
	}
}

func writeJSON[T any](w http.ResponseWriter, value T) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(body, '\n')) // a client that has gone needs no answer
}
