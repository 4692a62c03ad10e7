package sense

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"text/tabwriter"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

const (
	summaryVersion = 1
	// reachTolerance keeps rounding from being reported as an SNR out of reach.
	reachTolerance radio.DB = 0.05
	// tolerableUnknown is the share of unknown verdicts that passes without a warning.
	tolerableUnknown = 0.1
)

// bandSummary is what --summary writes.
type bandSummary struct {
	Version         int              `json:"version"`
	Source          string           `json:"source"`
	FalseAlarm      float64          `json:"p_fa"`
	MissedDetection float64          `json:"p_md"`
	SNR             radio.DB         `json:"snr_db"`
	Channels        []channelSummary `json:"channels"`
}

// channelSummary is one channel's entry in the JSON summary. What was never seen is null.
type channelSummary struct {
	Frequency float64 `json:"frequency_hz"`
	Bandwidth float64 `json:"bandwidth_hz"`
	Free      int64   `json:"free_windows"`
	Busy      int64   `json:"busy_windows"`
	Unknown   int64   `json:"unknown_windows"`
	// Occupancy is the busy share of the windows that were not unknown.
	Occupancy *float64  `json:"occupancy"`
	Floor     *radio.DB `json:"floor_dbfs"`
	Protected *radio.DB `json:"protected_snr_db"`
	// SNR is that of a typical busy window.
	SNR         *radio.DB  `json:"snr_db"`
	FreePeriods *periodFit `json:"free_periods"`
	BusyPeriods *periodFit `json:"busy_periods"`
}

// periodFit is the law fitted to the free or the busy periods.
type periodFit struct {
	// Count is how many were seen to end.
	Count int64 `json:"count"`
	// Mean counts the time of those cut off by the start or the end too.
	Mean  float64 `json:"mean_s"`
	Law   string  `json:"law"`
	Shape float64 `json:"shape,omitzero"`
}

func (s *periodStats) fit() *periodFit {
	if s.ended == 0 {
		return nil
	}
	fit := &periodFit{Count: s.ended, Mean: (s.total / time.Duration(s.ended)).Seconds(), Law: "exponential"}
	if law, ok := s.fitter.Law(); ok {
		fit.Law, fit.Shape = law.Name(), math.Round(law.Shape()*1e3)/1e3
	}
	return fit
}

func (f *periodFit) mean() time.Duration { return time.Duration(math.Round(f.Mean * 1e9)) }

func (f *periodFit) String() string {
	if f == nil {
		return "-"
	}
	return fmt.Sprintf("%v %s", brief(f.mean()), f.Law)
}

// brief rounds a time to three figures.
func brief(d time.Duration) time.Duration {
	return d.Round(time.Duration(math.Pow(10, math.Floor(math.Log10(max(float64(d), 100)))-2)))
}

func (t *tally) summarise(channel int) channelSummary {
	c, band := &t.channels[channel], t.survey.channels[channel]
	s := channelSummary{
		Frequency: hertz(band.Center), Bandwidth: hertz(band.Width),
		Free: c.windows[mac.Free], Busy: c.windows[mac.Busy], Unknown: c.windows[mac.Unknown],
		FreePeriods: c.periods.free.fit(), BusyPeriods: c.periods.busy.fit(),
	}
	rounded := func(level radio.DB) *radio.DB { return new(radio.DB(hundredths(level)) / 100) }
	if s.Free+s.Busy > 0 {
		s.Occupancy = new(float64(s.Busy) / float64(s.Free+s.Busy))
	}
	if c.floors > 0 {
		s.Floor, s.Protected = rounded(c.floor/radio.DB(c.floors)), rounded(c.protected/radio.DB(c.floors))
	}
	if s.Busy > 0 {
		s.SNR = rounded(radio.Decibels(max((c.excess/radio.DB(s.Busy)).Ratio()-1, 1e-6)))
	}
	return s
}

// finish prints the summary as a table.
func (t *tally) finish() error {
	decibels := func(level *radio.DB) string {
		if level == nil {
			return "-"
		}
		return fmt.Sprintf("%.1f", *level)
	}
	table := tabwriter.NewWriter(t.streams.Err, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "channel\tbusy\tunknown\tfloor dBFS\tSNR dB\tprotects dB\tmean free\tmean busy")
	var windows, unknown int64
	for i := range t.channels {
		t.channels[i].periods.close()
		s := t.summarise(i)
		all := s.Free + s.Busy + s.Unknown
		fmt.Fprintf(table, "%v\t%.1f%%\t%.1f%%\t%s\t%s\t%s\t%v\t%v\n", t.survey.channels[i],
			100*float64(s.Busy)/float64(max(s.Free+s.Busy, 1)), 100*float64(s.Unknown)/float64(max(all, 1)),
			decibels(s.Floor), decibels(s.SNR), decibels(s.Protected), s.FreePeriods, s.BusyPeriods)
		windows, unknown = windows+all, unknown+s.Unknown
	}
	_ = table.Flush() // the results do not depend on anyone reading the log
	if float64(unknown) > tolerableUnknown*float64(windows) {
		warn(t.streams, "%d%% of the verdicts are unknown, because the samples are clipped, constant or dropped: check the gain and the sample format", 100*unknown/windows)
	}
	if !t.warned {
		t.warnOfReach()
	}
	return nil
}

// warnOfReach says if the SNR that was asked for cannot be protected, and which can.
func (t *tally) warnOfReach() {
	asked := t.survey.config.SNR
	worst, count := asked, 0
	for _, c := range t.channels {
		if protected := c.protected / radio.DB(max(c.floors, 1)); c.floors > 0 && protected > asked+reachTolerance {
			worst, count = max(worst, protected), count+1
		}
	}
	if count > 0 {
		t.warned = true
		warn(t.streams, "an SNR of %v is out of reach on %d of %d channels, because the noise is too uncertain or the window too short: "+
			"the SNR that can be protected on all is %.1fdB", asked, count, len(t.channels), math.Ceil(float64(worst)*10)/10)
	}
}

// summaryFile writes a finished tally as JSON.
type summaryFile struct {
	tally *tally
	out   io.Writer
}

func (summaryFile) add(*window) error { return nil }

func (f summaryFile) finish() error {
	s := f.tally.survey
	summary := bandSummary{
		Version: summaryVersion, Source: s.name,
		FalseAlarm: s.config.FalseAlarm, MissedDetection: s.config.MissedDetection, SNR: s.config.SNR,
	}
	for i := range s.channels {
		summary.Channels = append(summary.Channels, f.tally.summarise(i))
	}
	encoder := json.NewEncoder(f.out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(summary)
}
