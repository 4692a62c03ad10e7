package web

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/internal/waterfall"
)

func get(handler http.Handler, target string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, target, nil))
	return answer
}

func poll(t *testing.T, handler http.Handler, query string) (l live) {
	t.Helper()
	if err := json.Unmarshal(get(handler, "/dashboard/live?"+query).Body.Bytes(), &l); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestThePageIsServedUnderItsPolicy(t *testing.T) {
	handler := routes(Source{}, &history{}, nil)
	for target, want := range map[string]string{
		"/": "text/html", "/dashboard/main.js": "javascript", "/dashboard/page.css": "text/css", "/dashboard/icon.svg": "image/svg",
	} {
		header := get(handler, target).Header()
		if !strings.Contains(header.Get("Content-Type"), want) || !strings.HasPrefix(header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s came with %v", target, header)
		}
	}
	for target, want := range map[string]int{
		"/other": 404, "/dashboard/": 404, "/dashboard/other.js": 404, "/dashboard/live?revision=-1": 400, "/dashboard/live?uptime=soon": 400,
	} {
		if got := get(handler, target).Code; got != want {
			t.Errorf("%s gave %d, want %d", target, got, want)
		}
	}
}

func TestHistoryKeepsTenMinutes(t *testing.T) {
	var past history
	for second := range 1000 {
		r := &report.Report{Uptime: float64(second), Link: &report.Link{SentBytes: uint64(2 * second)}}
		past.add(r)
		past.add(r) // as when the node has stalled
	}
	if all := past.after(-1); len(all) != pointsKept || all[0].Uptime != 399 {
		t.Errorf("%d points from %v", len(all), all[0])
	}
	if got, want := past.after(998), []point{{Uptime: 999, SentBytes: 1998}}; !reflect.DeepEqual(got, want) || len(past.after(999)) > 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// stuckBrowser never takes its answer.
type stuckBrowser struct {
	*httptest.ResponseRecorder
	gone <-chan struct{}
}

func (b stuckBrowser) Write([]byte) (int, error) {
	<-b.gone
	return 0, http.ErrAbortHandler
}

// runWatched runs a pair for two seconds, while so many browsers get stuck on each route of its
// transmitter every tenth of a second. It returns what one more browser then sees, and the score.
func runWatched(t *testing.T, browsers int) (live, hwsim.Score) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	scenario, err := config.ParseScenario("test.toml", `grid = { start = "915MHz", count = 2, primary = { p01 = 0.3, p11 = 0.8 } }`, nil)
	check(err)
	bed, err := testbed.New(scenario, &scenario.Common, 0, hwsim.NewPacedClock())
	check(err)
	tx, err := bed.Prepare(config.Transmitter)
	check(err)
	picture := waterfall.New(waterfall.Config{Channels: scenario.Bands(), Radio: tx.Radio.Info(), Now: tx.Radio.Now})
	picture.Divide(bed.Slot, 0)
	tx.NodeConfig.Taps, tx.NodeConfig.Observers = []node.Tap{picture}, []node.Observer{picture}
	check(tx.Build())
	handler := routes(Source{
		Report:    func() *report.Report { return report.Of(tx.Node.Status(), &scenario.Common, tx.Radio.Info(), false) },
		Waterfall: picture.Since,
	}, &history{}, nil)

	go picture.Run(t.Context())
	check(bed.Run(t.Context(), func(ctx context.Context) error {
		check(bed.Start(ctx, tx))
		_, err := bed.Join(ctx, config.Receiver)
		for tenth := 0; tenth < 20 && err == nil; tenth++ {
			for range browsers {
				for _, route := range []string{"/", "/dashboard/live", "/status", "/metrics"} {
					go handler.ServeHTTP(stuckBrowser{httptest.NewRecorder(), t.Context().Done()}, httptest.NewRequest(http.MethodGet, route, nil))
				}
			}
			err = bed.Sleep(ctx, 100*time.Millisecond)
		}
		return err
	}))
	time.Sleep(time.Second)
	return poll(t, handler, ""), bed.Air.Score()
}

// The bubble's clock stands still while anything waits for a lock, and the browsers hold on until
// the end. So a node or a painter that waited for one of them, for however short a time, would hang.
func TestStuckBrowsersDelayNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		alone, wantScore := runWatched(t, 0)
		began := time.Now()
		watched, score := runWatched(t, 2)
		if took := time.Since(began); took > 3010*time.Millisecond {
			t.Errorf("two seconds on the air, and one after, took %v", took)
		}
		if !reflect.DeepEqual(score, wantScore) || watched.Status.Bursts < 20 || watched.Status.MissedSlots+watched.Status.LateBursts > 0 {
			t.Errorf("the score is %+v, want %+v; the node says %+v", score, wantScore, watched.Status)
		}
		if w := watched.Waterfall; w.Lost > 0 || len(w.Columns) < 40 || !reflect.DeepEqual(w.Columns, alone.Waterfall.Columns) {
			t.Errorf("the waterfall lost %d events, and its %d columns differ from the %d of a run alone", w.Lost, len(w.Columns), len(alone.Waterfall.Columns))
		}
	})
}
