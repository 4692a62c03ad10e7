package daemon

import (
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
)

const (
	searchWatchedEvery = time.Second
	// searchPatience is longer than a sound pair usually takes to meet.
	searchPatience = 10 * time.Second
)

// search follows a node's search for its peer, to tell the operator why it fails.
type search struct {
	// begin is nil unless the node is searching. Only watch uses it.
	begin  *report.Report
	advice atomic.Pointer[string]
}

// watch takes the latest report, and logs the advice when that changes.
func (s *search) watch(now *report.Report, log *slog.Logger) {
	switch {
	case now.Phase != node.PhaseSearching:
		s.begin = nil
		s.advice.Store(nil)
	case s.begin == nil:
		s.begin = now
	case now.Uptime-s.begin.Uptime >= searchPatience.Seconds():
		advice := report.Advise(s.begin, now)
		if last := s.advice.Swap(&advice); last == nil || *last != advice {
			log.Warn("there is no link", slog.String("advice", advice))
		}
	}
}

func (s *search) addTo(r *report.Report) {
	if advice := s.advice.Load(); advice != nil && r.Phase == node.PhaseSearching {
		r.Link.Advice = *advice
	}
}
