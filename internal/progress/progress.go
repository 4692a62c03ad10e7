// Package progress shows how far a long job has got.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	barSteps = 1000
	// lineInterval is how often a log or a pipe, which cannot redraw a bar, gets a line.
	lineInterval = 10 * time.Second
)

// Meter is a bar on a terminal, and an occasional line anywhere else. It is safe for concurrent use.
type Meter struct {
	out   io.Writer
	label string
	total float64
	bar   *progressbar.ProgressBar // nil unless out is a terminal

	mu       sync.Mutex // guards the rest
	done     float64
	steps    int
	lastLine time.Time
}

// New returns a meter for a job whose size, in any unit, is total.
func New(out io.Writer, label string, total float64) *Meter {
	m := &Meter{out: out, label: label, total: total, lastLine: time.Now()}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		m.bar = progressbar.NewOptions(barSteps,
			progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(label),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	return m
}

// Add counts a further amount of the job as done.
func (m *Meter) Add(amount float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += amount
	steps := int(barSteps * min(m.done/m.total, 1))
	if steps == m.steps {
		return
	}
	m.steps = steps
	// Failing to show progress is no reason to fail the job.
	if m.bar != nil {
		_ = m.bar.Set(steps)
	} else if time.Since(m.lastLine) >= lineInterval {
		m.lastLine = time.Now()
		fmt.Fprintf(m.out, "%s: %d%%\n", m.label, 100*steps/barSteps)
	}
}

// Close takes the bar away, so that other output can follow.
func (m *Meter) Close() {
	if m.bar != nil {
		_ = m.bar.Clear()
	}
}
