package sense

import (
	"time"

	"github.com/cogmac/cogmac/internal/progress"
)

// progressMeter shows how much of a recording has been judged: by time if its length is known, by bytes if
// only its packed size is, and not at all for a pipe.
type progressMeter struct {
	*progress.Meter
	recording *recording
	byTime    bool
	shown     float64
}

func newProgressMeter(r *recording) *progressMeter {
	m := &progressMeter{recording: r, byTime: r.plan.contents.LengthKnown}
	_, size := r.Progress()
	total := float64(size)
	if segments := r.plan.contents.Segments; m.byTime {
		end := segments[len(segments)-1].End
		if r.options.Duration > 0 {
			end = min(end, r.options.Duration)
		}
		total = end.Seconds()
	}
	if total > 0 {
		m.Meter = progress.New(r.streams.Err, "sensing", total)
	}
	return m
}

func (m *progressMeter) show(reached time.Duration) {
	if m.Meter == nil {
		return
	}
	done := reached.Seconds()
	if !m.byTime {
		position, _ := m.recording.Progress()
		done = float64(position)
	}
	m.Add(done - m.shown)
	m.shown = done
}

func (m *progressMeter) Close() {
	if m.Meter != nil {
		m.Meter.Close()
	}
}
