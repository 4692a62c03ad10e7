package sense

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// annotations writes SigMF metadata with one annotation for each run of busy windows.
type annotations struct {
	survey   *survey
	out      io.Writer
	metadata *sigmf.Metadata
	// open holds each channel's run so far, with a Count of zero if there is none.
	open []busyRun
	// center and next say where the latest window of a radio was, and where it ended.
	center radio.Hz
	next   int64
}

type busyRun struct {
	sigmf.Annotation
	end  time.Duration
	peak radio.DB
}

func newAnnotations(s *survey, path string, out io.Writer) *annotations {
	global := sigmf.Global{
		Datatype: s.contents.Datatype, SampleRate: s.info.SampleRate,
		Description: "Busy channels in " + filepath.Base(s.name) + ", as judged by cogmac sense",
	}
	// SigMF can only point to samples in the same directory.
	switch data := s.contents.DataFile; {
	case data == "" || !samePath(filepath.Dir(data), filepath.Dir(path)):
		global.MetadataOnly = true
	case strings.TrimSuffix(filepath.Base(data), sigmf.DataExtension)+sigmf.MetaExtension != filepath.Base(path) ||
		!strings.HasSuffix(data, sigmf.DataExtension):
		global.Dataset = filepath.Base(data)
	}
	return &annotations{survey: s, out: out, metadata: sigmf.NewMetadata(global), open: make([]busyRun, len(s.channels)), next: -1}
}

func (a *annotations) add(w *window) error {
	count := a.survey.info.SampleRate.Samples(w.Length())
	if len(a.survey.contents.Segments) == 0 {
		// A radio has no list of captures, so one starts at each retune or gap.
		if w.tuning.center != a.center || max(w.firstSample-a.next, a.next-w.firstSample) > 1 {
			if err := a.addCapture(w.firstSample, w.Start, w.tuning.center); err != nil {
				return err
			}
		}
		a.center, a.next = w.tuning.center, w.firstSample+count
	}
	for i, r := range w.readings {
		channel := w.tuning.channels[i]
		run := &a.open[channel]
		if run.Count > 0 && (r.State != mac.Busy || run.end != w.Start) {
			if err := a.close(run); err != nil {
				return err
			}
		}
		if r.State != mac.Busy {
			continue
		}
		if run.Count == 0 {
			run.Start, run.Band, run.peak = w.firstSample, a.survey.channels[channel], r.Power-r.Floor
		}
		run.Count, run.end, run.peak = w.firstSample+count-run.Start, w.End, max(run.peak, r.Power-r.Floor)
	}
	return nil
}

func (a *annotations) close(run *busyRun) error {
	run.Label, run.Generator = "busy", "cogmac sense"
	run.Comment = fmt.Sprintf("peak %.1f dB above the floor", run.peak)
	err := a.metadata.Annotate(run.Annotation)
	run.Count = 0
	return err
}

func (a *annotations) addCapture(sample int64, at time.Duration, center radio.Hz) error {
	capture := sigmf.Capture{Start: sample}
	if index := a.survey.info.SampleRate.Samples(at); index != sample {
		capture.GlobalIndex = &index
	}
	if a.survey.contents.CenterKnown {
		capture.Frequency = &center
	}
	if origin := a.survey.info.Origin; !origin.IsZero() {
		capture.Time = origin.Add(at).UTC()
	}
	return a.metadata.AddCapture(capture)
}

func (a *annotations) finish() error {
	for _, segment := range a.survey.contents.Segments {
		if err := a.addCapture(segment.FirstSample, segment.Start, segment.Center); err != nil {
			return err
		}
	}
	for i := range a.open {
		if a.open[i].Count > 0 {
			if err := a.close(&a.open[i]); err != nil {
				return err
			}
		}
	}
	return a.metadata.Encode(a.out)
}
