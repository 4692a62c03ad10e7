package web

import (
	"cmp"
	"crypto/rand"
	"embed"
	"errors"
	"net/http"
	"strconv"

	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/waterfall"
)

//go:embed page
var page embed.FS

// contentPolicy lets the page load only the daemon's own files, and never make markup from a string.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// live is the answer to one of the page's polls. page/types.js describes it for the page.
type live struct {
	// Run differs after a restart.
	Run       string           `json:"run"`
	Status    *report.Report   `json:"status"`
	Waterfall waterfall.Update `json:"waterfall"`
	History   []point          `json:"history"`
}

// addDashboard adds the page's routes. The page polls, so the daemon keeps nothing for a browser,
// and one that stops reading holds only its own copy of one answer.
func addDashboard(mux *http.ServeMux, source Source, past *history) {
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.html") })
	mux.HandleFunc("GET /dashboard/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	run := rand.Text()
	mux.HandleFunc("GET /dashboard/live", func(w http.ResponseWriter, r *http.Request) {
		revision, badRevision := strconv.ParseUint(cmp.Or(r.FormValue("revision"), "0"), 10, 64)
		uptime, badUptime := strconv.ParseFloat(cmp.Or(r.FormValue("uptime"), "-1"), 64)
		if errors.Join(badRevision, badUptime) != nil {
			http.Error(w, "revision and uptime must be numbers from an earlier answer", http.StatusBadRequest)
			return
		}
		writeJSON(w, live{Run: run, Status: source.Report(), Waterfall: source.Waterfall(revision), History: past.after(uptime)})
	})
}
