package sensing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// warmAttempts bounds Warm, as a multiple of the windows that a sound radio needs.
const warmAttempts = 8

// ErrNoFloor means that Warm gave up, because the radio's samples were clipped, constant or dropped.
var ErrNoFloor = errors.New("no noise floor")

// Sensor judges channels through a radio, which it retunes as needed.
//
// If the radio reports radio.ErrLost, or its Info shows another gain, origin or serial number, the
// floor starts afresh. Readings are then Unknown until Warm, or enough calls of Sense, restore it.
type Sensor struct {
	rx       radio.Receiver
	info     radio.Info
	config   Config
	tunings  []*tuning
	places   []place // by channel
	buffer   radio.Samples
	readings []Reading
	// last is the tuning that was heard most recently, or nil.
	last *tuning
}

type tuning struct {
	radio.Tuning
	detector *Detector
}

// place says which tuning covers a channel, and where among its channels.
type place struct {
	tuning *tuning
	index  int
}

// NewSensor returns a Sensor for the channels, on the tunings that radio.PlanTunings gives. It does
// not use the radio yet, and never closes it.
func NewSensor(rx radio.Receiver, channels []radio.Band, config Config) (*Sensor, error) {
	s := &Sensor{rx: rx, info: rx.Info(), config: config, places: make([]place, len(channels))}
	plan, err := planTunings(s.info, channels, config)
	if err != nil {
		return nil, err
	}
	longest := 0
	for _, planned := range plan {
		detector, err := NewDetector(s.info, planned.Center, bandsOf(planned, channels), config)
		if err != nil {
			return nil, err
		}
		t := &tuning{planned, detector}
		for index, c := range planned.Channels {
			s.places[c] = place{t, index}
		}
		s.tunings, longest = append(s.tunings, t), max(longest, detector.window)
	}
	s.buffer = radio.MakeSamples(s.info.Format, longest)
	return s, nil
}

func planTunings(info radio.Info, channels []radio.Band, config Config) ([]radio.Tuning, error) {
	if err := check(info, channels, config); err != nil {
		return nil, err
	}
	return radio.PlanTunings(info, channels)
}

func bandsOf(t radio.Tuning, channels []radio.Band) []radio.Band {
	bands := make([]radio.Band, len(t.Channels))
	for i, c := range t.Channels {
		bands[i] = channels[c]
	}
	return bands
}

// WorstCaseTime returns the longest that a Sensor on such a radio takes to Sense any count of the
// channels, from the time that it is asked to start at until it returns. It assumes that the radio
// is listening by then, and allows for a retune before each capture if there are several tunings,
// and for the delivery of each. It leaves out Latency.Slack.
func WorstCaseTime(info radio.Info, channels []radio.Band, config Config, count int) (time.Duration, error) {
	plan, err := planTunings(info, channels, config)
	if err != nil {
		return 0, err
	}
	captures := make([]time.Duration, len(plan))
	for i, t := range plan {
		f, err := newFraming(info.SampleRate, bandsOf(t, channels), config)
		if err != nil {
			return 0, err
		}
		// A capture starts at the sample nearest the time asked for, which may be a later one.
		captures[i] = info.SampleRate.Duration(int64(f.window)+1) + info.Latency.Delivery
		if len(plan) > 1 {
			captures[i] += info.Latency.Retune
		}
	}
	slices.Sort(captures)
	var total time.Duration
	for _, capture := range captures[len(captures)-min(max(count, 0), len(captures)):] {
		total += capture
	}
	return total, nil
}

// Ready reports whether the floor is established on every tuning.
func (s *Sensor) Ready() bool {
	s.checkRadio()
	return !slices.ContainsFunc(s.tunings, func(t *tuning) bool { return !t.detector.Ready() })
}

// Reset does [Detector.Reset] on every tuning. It is for a change that the Sensor cannot see, such
// as a loss of the radio that another caller met.
func (s *Sensor) Reset() {
	for _, t := range s.tunings {
		t.detector.Reset()
	}
}

// Warm listens, from the radio's present, until the floor is established. On each tuning that takes
// 8 windows or 200 ms, whichever is longer, but 64 windows at most. Our own pair should be silent.
// If the samples are unusable for eight times as long, the error wraps ErrNoFloor.
func (s *Sensor) Warm(ctx context.Context) error {
	s.checkRadio()
	for _, t := range s.tunings {
		from := s.rx.Now()
		for tries := 0; !t.detector.Ready(); tries++ {
			if tries == warmAttempts*t.detector.lessons.warm {
				return fmt.Errorf("%w at %v: the samples are clipped, constant or dropped; check the gain and the antenna", ErrNoFloor, t.Center)
			}
			_, span, err := s.capture(ctx, t, from, (*Detector).Judge)
			if err != nil {
				return err
			}
			from = span.End
		}
	}
	return nil
}

// Sense judges the channels with the given indices from one capture for each tuning that they need,
// the first starting at from or as soon after as the radio can. The Readings are in the order of
// channels, and valid until the next call. A capture with dropped samples gives Unknown.
//
// Each capture teaches the floor of every channel of its tuning, asked for or not.
func (s *Sensor) Sense(ctx context.Context, channels []int, from time.Duration) ([]Reading, error) {
	return s.sense(ctx, channels, from, (*Detector).Judge)
}

// Peek is like Sense but learns nothing. It is for times at which our own peer may be sending.
func (s *Sensor) Peek(ctx context.Context, channels []int, from time.Duration) ([]Reading, error) {
	return s.sense(ctx, channels, from, (*Detector).Peek)
}

// Spectrum returns the centre and the [Detector.Spectrum] of the samples last judged, or nil if
// there have been none.
func (s *Sensor) Spectrum() (center radio.Hz, power []float32) {
	if s.last == nil {
		return 0, nil
	}
	return s.last.Center, s.last.detector.Spectrum()
}

// judgeFunc is Detector.Judge or Detector.Peek.
type judgeFunc func(*Detector, radio.Samples) []Reading

func (s *Sensor) sense(ctx context.Context, channels []int, from time.Duration, judge judgeFunc) ([]Reading, error) {
	s.checkRadio()
	s.readings = slices.Grow(s.readings[:0], len(channels))[:len(channels)]
	for _, t := range s.tunings {
		if !slices.ContainsFunc(channels, func(c int) bool { return s.places[c].tuning == t }) {
			continue
		}
		readings, span, err := s.capture(ctx, t, from, judge)
		if err != nil {
			return nil, err
		}
		for i, c := range channels {
			if at := s.places[c]; at.tuning == t {
				s.readings[i] = readings[at.index]
				s.readings[i].Span = span
			}
		}
		from = span.End
	}
	return s.readings, nil
}

func (s *Sensor) capture(ctx context.Context, t *tuning, from time.Duration, judge judgeFunc) ([]Reading, radio.Span, error) {
	samples := s.buffer.Slice(0, t.detector.window)
	capture, err := s.rx.Receive(ctx, t.Center, from, samples)
	if errors.Is(err, radio.ErrLost) {
		s.Reset()
	}
	if err != nil {
		return nil, radio.Span{}, fmt.Errorf("sensing at %v: %w", t.Center, err)
	}
	s.checkRadio()
	s.last = t
	if capture.Dropped {
		t.detector.measure(t.detector.spectrum, samples)
		return t.detector.verdicts(samples.Len(), dead, 1), capture.Span, nil
	}
	return judge(t.detector, samples), capture.Span, nil
}

// checkRadio starts afresh if the radio is no longer the one whose floor was learned.
func (s *Sensor) checkRadio() {
	info := s.rx.Info()
	if info.Gain == s.info.Gain && info.Serial == s.info.Serial && info.Origin.Equal(s.info.Origin) {
		return
	}
	s.info = info
	if s.config.Calibration != nil && s.config.Calibration.matches(info) != nil {
		for _, t := range s.tunings {
			t.detector.stored = nil
		}
	}
	s.Reset()
}
