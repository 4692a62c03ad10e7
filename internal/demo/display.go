package demo

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/report"
)

// display redraws a table on a terminal, and writes a line a second anywhere else.
type display struct {
	out      io.Writer
	terminal *os.File
	drawn    int // lines to erase before the next drawing
}

// noticeableLag is how far behind real time the simulation may be before that is worth saying.
const noticeableLag = 500 * time.Millisecond

func newDisplay(out io.Writer) *display {
	d := &display{out: out}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		d.terminal = file
	}
	return d
}

func (d *display) period() time.Duration {
	if d.terminal != nil {
		return 250 * time.Millisecond
	}
	return time.Second
}

func (d *display) show(r *report.Report, pair *experiment.Pair) {
	outcome := pair.Outcome()
	elapsed := outcome.Score.Elapsed.Seconds()
	parts := []string{
		fmt.Sprintf("%5.1f s  %-9s  delivered %.0f kB intact (%.0f kbit/s), collision %.4f",
			elapsed, r.Phase, float64(outcome.DeliveredBytes)/1e3, 8e-3*float64(outcome.DeliveredBytes)/max(elapsed, 1), outcome.Score.Collision()),
		fmt.Sprintf("throughput %.3f", outcome.Throughput),
	}
	if bound, ok := outcome.Details[experiment.DetailBound]; ok {
		parts[1] += fmt.Sprintf(" (best fixed channel %.3f, the paper's bound %.3f)", outcome.Details[experiment.DetailBestFixed], bound)
	}
	if lag := pair.Testbed.Clock.Lag(); lag > noticeableLag {
		parts = append(parts, fmt.Sprintf("%.1f s behind real time", lag.Seconds()))
	}
	if d.terminal == nil {
		fmt.Fprintln(d.out, strings.Join(parts, ", "))
		return
	}
	d.draw(strings.Split("\n"+strings.Join(parts, "\n         ")+"\n\n"+strings.TrimSuffix(r.ChannelTable(), "\n"), "\n"))
}

// draw replaces the last drawing. Lines are cut to the window, since wrapped ones cannot be counted.
func (d *display) draw(lines []string) {
	width, height, err := term.GetSize(int(d.terminal.Fd()))
	if err != nil || width < 2 || height < 2 {
		width, height = 80, 24
	}
	var text strings.Builder
	if d.drawn > 0 {
		fmt.Fprintf(&text, "\r\x1b[%dA\x1b[J", d.drawn)
	}
	lines = lines[:min(len(lines), height-1)]
	for _, line := range lines {
		text.WriteString(line[:min(len(line), width-1)] + "\n")
	}
	d.drawn = len(lines)
	fmt.Fprint(d.out, text.String())
}

// close leaves a blank line before the result.
func (d *display) close() { fmt.Fprintln(d.out) }
