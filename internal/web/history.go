package web

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/report"
)

// history keeps the counts of the last ten minutes, so that a page that has just opened has a past.
type history struct {
	mu     sync.Mutex
	points []point
}

const pointEvery, pointsKept = time.Second, 601

// point is the counts that the dashboard shows as rates, under their names in the report.
type point struct {
	Uptime          float64 `json:"uptime_s"`
	UsedSlots       float64 `json:"used_slots"`
	UsedTime        float64 `json:"used_s"`
	Slots           int64   `json:"slots"`
	SentBytes       uint64  `json:"sent_bytes"`
	DeliveredBytes  uint64  `json:"delivered_bytes"`
	LateBursts      uint64  `json:"late_bursts"`
	RefusedBursts   uint64  `json:"refused_bursts"`
	MissedSlots     uint64  `json:"missed_slots"`
	Losses          uint64  `json:"losses"`
	DroppedCaptures uint64  `json:"dropped_captures"`
}

// keep takes points until ctx ends.
func (h *history) keep(ctx context.Context, source func() *report.Report) {
	for ticks := time.Tick(pointEvery); ; {
		h.add(source())
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
	}
}

func (h *history) add(r *report.Report) {
	p := point{
		Uptime: r.Uptime, UsedSlots: r.UsedSlots, UsedTime: r.UsedTime, Slots: r.Slots, LateBursts: r.LateBursts, RefusedBursts: r.RefusedBursts,
		MissedSlots: r.MissedSlots, Losses: r.Radio.Losses, DroppedCaptures: r.Radio.DroppedCaptures,
	}
	if r.Link != nil {
		p.SentBytes, p.DeliveredBytes = r.Link.SentBytes, r.Link.DeliveredBytes
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if n := len(h.points); n == 0 || p.Uptime > h.points[n-1].Uptime {
		h.points = append(h.points[max(n+1-pointsKept, 0):], p)
	}
}

// after returns the points that are later than an uptime.
func (h *history) after(uptime float64) []point {
	h.mu.Lock()
	defer h.mu.Unlock()
	if first := slices.IndexFunc(h.points, func(p point) bool { return p.Uptime > uptime }); first >= 0 {
		return slices.Clone(h.points[first:])
	}
	return []point{}
}
