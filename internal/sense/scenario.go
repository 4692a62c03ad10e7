package sense

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/radio"
)

const (
	// standInCenter is where a recording with no centre frequency is put.
	standInCenter = 915 * radio.MHz
	// A scenario lasts for so many of the slowest channel's cycles, within these bounds.
	scenarioCycles                    = 100
	shortestScenario, longestScenario = time.Minute, time.Hour
)

// scenarioFile writes a finished tally as a scenario for `cogmac sim`.
type scenarioFile struct {
	tally *tally
	out   io.Writer
}

func newScenario(t *tally, out io.Writer) (sink, error) {
	bands := slices.SortedFunc(slices.Values(t.survey.channels), func(a, b radio.Band) int { return cmp.Compare(a.Center, b.Center) })
	for i := 1; i < len(bands); i++ {
		if bands[i-1].Overlaps(bands[i]) {
			return nil, fmt.Errorf("channels %v and %v overlap, which those of a scenario may not", bands[i-1], bands[i])
		}
	}
	return scenarioFile{t, out}, nil
}

func (scenarioFile) add(*window) error { return nil }

func (f scenarioFile) finish() error {
	s := f.tally.survey
	var shift radio.Hz
	note := ""
	if !s.contents.CenterKnown || slices.ContainsFunc(s.channels, func(b radio.Band) bool { return b.Low() < 0 }) {
		shift, note = standInCenter, fmt.Sprintf("# The recording's frequencies are offsets, so they were moved up by %v.\n", standInCenter)
	}
	var channels strings.Builder
	length := shortestScenario
	for i, band := range s.channels {
		summary := f.tally.summarise(i)
		// Rounding to millihertz must not make neighbours overlap.
		width := band.Width
		if radio.Hz(hertz(band.Center)) != band.Center || radio.Hz(hertz(width)) != width {
			width -= 0.002
		}
		fmt.Fprintf(&channels, "\n[[channel]]\nfrequency = %q\nbandwidth = %q\n%s\n", band.Center+shift, width, primaryOf(summary, s.config.SNR))
		if free, busy := summary.FreePeriods, summary.BusyPeriods; free != nil && busy != nil {
			length = max(length, scenarioCycles*min(free.mean()+busy.mean(), longestScenario/scenarioCycles))
		}
	}
	_, err := fmt.Fprintf(f.out, `# The traffic that cogmac sense found in %+q.
# It keeps to no slots, so only an un-slotted MAC protects it. To try the others:
#   cogmac sim FILE --set mac.protocol=unslotted-single
#   cogmac sim FILE --set mac.protocol=slotted
# If the traffic is too fast for a MAC to keep its limit, sim says so and names the key to --set.
%s
level = "state"
duration = %q

[mac]
protocol = "unslotted-multi"

[sensing]
p_fa = %v
p_md = %v
snr = %q
%s`, s.name, note, brief(length), s.config.FalseAlarm, s.config.MissedDetection, s.config.SNR, &channels)
	return err
}

// primaryOf describes a channel's traffic. A scenario has one law for both kinds of period, and
// that of the free ones matters more to a MAC.
func primaryOf(s channelSummary, designSNR radio.DB) string {
	const highestSNR, forever = 80, `mean_free = "1ms", mean_busy = "24h"`
	snr := designSNR
	if s.SNR != nil {
		snr = min(max(*s.SNR, designSNR), highestSNR)
	}
	free, busy := s.FreePeriods, s.BusyPeriods
	switch {
	case s.Occupancy == nil:
		return "# Never judged, so taken as busy.\nprimary = { " + forever + " }"
	case free == nil && busy == nil && *s.Occupancy < 0.5:
		return "# No primary was heard."
	case free == nil && busy == nil:
		return fmt.Sprintf("# Always busy.\nprimary = { %s, snr = %q }", forever, snr)
	case free == nil:
		free = &periodFit{Law: "exponential", Mean: busy.Mean * float64(s.Free) / float64(s.Busy)}
	case busy == nil:
		busy = &periodFit{Mean: free.Mean * float64(s.Busy) / float64(s.Free)}
	}
	shape := ""
	if free.Law != "exponential" {
		shape = fmt.Sprintf(" shape = %v,", free.Shape)
	}
	return fmt.Sprintf("# Busy %.1f%% of the time; fitted to %d free and %d busy periods.\nprimary = { law = %q,%s mean_free = %q, mean_busy = %q, snr = %q }",
		100**s.Occupancy, free.Count, busy.Count, free.Law, shape,
		brief(max(free.mean(), time.Microsecond)), brief(max(busy.mean(), time.Microsecond)), snr)
}
