package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
)

// Contents describes a recording beyond what [radio.Info] can.
type Contents struct {
	// Segments are in order, and there is at least one.
	Segments []Segment
	// CenterKnown is false if neither the recording nor Options gave a centre. It is then taken as
	// zero, so frequencies are offsets.
	CenterKnown bool
	// LengthKnown is false for a stream, whose last segment is then given as centuries long.
	LengthKnown bool
	// Seekable says that Receive can go back to any time.
	Seekable bool
	// Datatype is how the samples are stored, in SigMF's terms.
	Datatype string
	// DataFile is the path of a file that holds the samples and nothing else, or "" if none does.
	DataFile string
	// Warnings are faults that do not stop the reading, for the user to see.
	Warnings []string
}

// Segment is a stretch of consecutive samples at one centre.
type Segment struct {
	radio.Span
	Center radio.Hz
	// FirstSample is the index of its first sample among those stored.
	FirstSample int64
}

// Limits, inside which times and sample counts convert exactly.
const (
	highestRate = radio.GHz
	longestTime = 200 * 365 * 24 * time.Hour
	mostSamples = 1 << 56
	// mostBytes cuts down the sizes that a file claims, so that sums of them cannot overflow.
	mostBytes = 1 << 59
)

const formatCure = "give it with --format (format in a node file) as cu8 (RTL-SDR), cs8 (HackRF), cs16 or cf32"

func (o *opener) storedType() (datatype, error) {
	name := o.datatype
	if o.formatGiven() {
		name = o.options.Format
	}
	if name == "" {
		return datatype{}, fmt.Errorf("%w its sample format: %s", ErrOptionNeeded, formatCure)
	}
	return parseDatatype(name)
}

func (o *opener) rate() (radio.Hz, error) {
	switch rate := cmp.Or(o.options.SampleRate, o.sampleRate); {
	case rate == 0:
		return 0, fmt.Errorf("%w its sample rate: give it with --rate (sample_rate in a node file), as in 2.048M", ErrOptionNeeded)
	case rate >= 1 && rate <= highestRate:
		return rate, nil
	default:
		return 0, fmt.Errorf("a sample rate of %v is out of range: it must be from 1Hz to %v", rate, highestRate)
	}
}

// recording checks what was gathered, and lays the captures out in time.
func (o *opener) recording(name string) (*Recording, error) {
	stored, typeErr := o.storedType()
	rate, rateErr := o.rate()
	if typeErr != nil && rateErr != nil {
		return nil, fmt.Errorf("%w; and it %w", typeErr, rateErr)
	}
	if err := cmp.Or(typeErr, rateErr); err != nil {
		return nil, err
	}
	o.warnOfCorrections(stored, rate)
	if spare := o.bytes % stored.size(); o.bytes != unknown && spare != 0 {
		if err := o.truncated("its last sample has only %d of the %d bytes of %v", spare, stored.size(), stored); err != nil {
			return nil, err
		}
	}
	centerKnown, err := o.settleCenters()
	if err != nil {
		return nil, err
	}
	runs, err := o.runs(stored, rate)
	if err != nil {
		return nil, err
	}
	contents := Contents{
		CenterKnown: centerKnown, LengthKnown: o.bytes != unknown, Seekable: o.source.seek != nil,
		Datatype: stored.String(), DataFile: o.dataFile, Warnings: o.warnings,
	}
	for _, r := range runs {
		span := radio.Span{Start: rate.Duration(r.start), End: rate.Duration(r.end)}
		contents.Segments = append(contents.Segments, Segment{span, r.center, r.first})
	}
	info := radio.Info{
		Driver: "file", Format: stored.format(), SampleRate: rate, Passband: rate,
		Tuning: radio.Band{Center: runs[0].center}, Origin: o.captures[0].Time,
	}
	return &Recording{
		name: name, info: info, contents: contents, options: o.options, stored: stored, runs: runs,
		payload: payload{source: o.source, next: o.next}, opened: time.Now(),
	}, nil
}

// warnOfCorrections notes where Options contradict the recording, since a slip there spoils every result.
func (o *opener) warnOfCorrections(stored datatype, rate radio.Hz) {
	if own, err := parseDatatype(o.datatype); err == nil && own != stored {
		o.warn("it says that its samples are %v, but they are read as %v, as asked", own, stored)
	}
	if o.sampleRate != 0 && o.sampleRate != rate {
		o.warn("it says that its sample rate is %v, but it is read at %v, as asked", o.sampleRate, rate)
	}
}

// settleCenters gives every capture a centre, and reports whether any was known.
func (o *opener) settleCenters() (bool, error) {
	hasCenter := func(c sigmf.Capture) bool { return c.Frequency != nil }
	stated := slices.IndexFunc(o.captures, hasCenter)
	missing := slices.IndexFunc(o.captures, func(c sigmf.Capture) bool { return !hasCenter(c) })
	several := stated >= 0 && slices.ContainsFunc(o.captures, func(c sigmf.Capture) bool {
		return hasCenter(c) && *c.Frequency != *o.captures[stated].Frequency
	})
	given := o.options.Center
	switch {
	case given != nil && !(math.Abs(float64(*given)) <= float64(sigmf.HighestFrequency)):
		return false, fmt.Errorf("a centre of %v is out of range: it must be from %v to %v", *given, -sigmf.HighestFrequency, sigmf.HighestFrequency)
	case given == nil && stated >= 0 && missing >= 0:
		return false, fmt.Errorf("%w the centre of capture %d: give it with --center (center in a node file)", ErrOptionNeeded, missing)
	case given != nil && several && missing < 0:
		return false, errors.New("has captures at several centres, which one centre cannot replace: leave it out")
	}
	for i, c := range o.captures {
		if !hasCenter(c) || given != nil && missing < 0 {
			o.captures[i].Frequency = cmp.Or(given, new(radio.Hz))
		}
	}
	return given != nil || stated >= 0, nil
}

// run is a Segment counted in samples. Its start and end count the gaps before it too.
type run struct {
	start, end, first int64
	center            radio.Hz
}

// runs joins the captures that continue one another. Only core:global_index makes a gap.
func (o *opener) runs(stored datatype, rate radio.Hz) ([]run, error) {
	limit := int64(min(longestTime.Seconds()*float64(rate), mostSamples))
	var runs []run
	var lost, lead int64 // lead is how far the radio's count is ahead of the file's
	for i, c := range o.captures {
		if c.GlobalIndex != nil {
			if i > 0 {
				lost += max(0, *c.GlobalIndex-c.Start-lead)
			}
			lead = *c.GlobalIndex - c.Start
		}
		end := limit - lost
		if i+1 < len(o.captures) {
			end = o.captures[i+1].Start
		} else if o.bytes != unknown {
			end = o.bytes / stored.size()
		}
		if max(c.Start, end)+lost > limit {
			return nil, fmt.Errorf("at %v it would last more than 200 years: check the sample rate and the captures", rate)
		}
		next := run{c.Start + lost, end + lost, c.Start, *c.Frequency}
		switch last := len(runs) - 1; {
		case end <= c.Start:
		case last >= 0 && runs[last].end == next.start && runs[last].center == next.center:
			runs[last].end = next.end
		default:
			runs = append(runs, next)
		}
	}
	if runs = heardParts(runs, o.sent); len(runs) == 0 {
		return nil, errors.New("is empty: it holds no samples")
	}
	if skipped := o.captures[0].Start; skipped > 0 {
		o.warn("its first %d samples belong to no capture, and are left out", skipped)
	}
	return runs, nil
}

// heardParts turns what a node sent into gaps. Those samples never passed through a receiver and
// have no noise, so a detector would take their silence for the floor.
func heardParts(runs []run, sent []sigmf.Stretch) []run {
	var heard []run
	for _, r := range runs {
		lost := r.start - r.first
		for len(sent) > 0 && sent[0].Start+lost < r.end {
			from, to := sent[0].Start+lost, sent[0].End+lost
			if from > r.start {
				heard = append(heard, run{r.start, from, r.first, r.center})
			}
			r.start = max(r.start, to)
			r.first = r.start - lost
			if to > r.end {
				break // it goes on in the next run
			}
			sent = sent[1:]
		}
		if r.start < r.end {
			heard = append(heard, r)
		}
	}
	return heard
}
