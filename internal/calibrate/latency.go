package calibrate

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

const (
	// trials is how often each step is timed.
	trials = 20
	// probeLength is that of the captures and of the bursts. The bursts hold only zeros.
	probeLength = 500 * time.Microsecond
)

// The steps that are timed, named after the fields of radio.Latency.
const (
	stepDelivery   = "delivery"
	stepRetune     = "retune"
	stepToTransmit = "to_transmit"
	stepToReceive  = "to_receive"
)

// Latency is how long one step took, beside what the radio declares for it, all in seconds.
type Latency struct {
	Step string `json:"step"`
	// Trials is zero if the step was not timed. Skipped then says why, and the times are nil.
	Trials  int      `json:"trials"`
	Skipped string   `json:"skipped,omitzero"`
	Median  *float64 `json:"median_s"`
	Longest *float64 `json:"longest_s"`
	// Declared includes the slack that slot budgets allow at each step.
	Declared float64 `json:"declared_s"`
	// Slow means that the longest time was over that.
	Slow bool `json:"slow"`
}

// stopwatch times a radio by its own clock.
type stopwatch struct {
	radio radio.Transceiver
	// sensor, on sensorRadio, clears the channel before each burst.
	sensor      *sensing.Sensor
	sensorRadio radio.Receiver
	bands       []radio.Band

	delivery, retune, toTransmit, toReceive []time.Duration
}

func (s *stopwatch) measure(ctx context.Context, transmit bool) ([]Latency, error) {
	info := s.radio.Info()
	plan, err := radio.PlanTunings(info, s.bands)
	if err != nil {
		return nil, err
	}
	probe := radio.MakeSamples(info.Format, int(max(info.SampleRate.Samples(probeLength), 1)))
	centers := [2]radio.Hz{plan[0].Center, plan[len(plan)-1].Center}
	if len(plan) == 1 {
		if centers[1] = min(centers[0]+info.Passband, info.Tuning.High()); centers[1] == centers[0] {
			centers[1] = max(centers[0]-info.Passband, info.Tuning.Low())
		}
	}
	if err := s.timeReceiving(ctx, centers, probe); err != nil {
		return nil, err
	}
	silent := "it needs a transmitter or receiver with transmit.enabled = true"
	if transmit {
		if silent, err = s.timeTurnarounds(ctx, plan[0], probe); err != nil {
			return nil, err
		}
	}
	declared := info.Latency
	return []Latency{
		s.summarise(stepDelivery, s.delivery, declared.Delivery+declared.Slack, ""),
		s.summarise(stepRetune, s.retune, declared.Retune+declared.Slack, "the radio has only one tuning"),
		s.summarise(stepToTransmit, s.toTransmit, declared.ToTransmit+declared.Slack, silent),
		s.summarise(stepToReceive, s.toReceive, declared.ToReceive+declared.Slack, silent),
	}, nil
}

func (s *stopwatch) timeReceiving(ctx context.Context, centers [2]radio.Hz, probe radio.Samples) error {
	lump := s.radio.Info().Latency.Delivery
	for trial := range trials + 1 {
		center, asked := centers[trial%2], s.radio.Now()
		capture, err := s.radio.Receive(ctx, center, asked, probe)
		if err != nil {
			return err
		}
		if trial == 0 {
			continue // the radio may have been on this centre already, or idle
		}
		if centers[0] != centers[1] {
			s.retune = append(s.retune, max(capture.Start-asked, 0))
		}
		// The wait depends on where in a lump the capture ends, so each trial ends somewhere else.
		if capture, err = s.radio.Receive(ctx, center, s.radio.Now()+lump*time.Duration(trial)/trials, probe); err != nil {
			return err
		}
		s.delivery = append(s.delivery, s.radio.Now()-capture.End)
	}
	return nil
}

// timeTurnarounds returns why no burst was sent, in case none was.
func (s *stopwatch) timeTurnarounds(ctx context.Context, tuning radio.Tuning, probe radio.Samples) (string, error) {
	channel, latency := tuning.Channels[0], s.radio.Info().Latency
	burst := radio.Burst{Center: tuning.Center, Bands: []radio.Band{s.bands[channel]}, Samples: make([]complex64, probe.Len())}
	silent := "the channel was never free"
	for range trials {
		// The clock must start from a radio that is listening.
		if _, err := s.radio.Receive(ctx, tuning.Center, s.radio.Now(), probe); err != nil {
			return "", err
		}
		readings, err := s.sensor.Peek(ctx, []int{channel}, s.sensorRadio.Now())
		if err != nil {
			return "", err
		}
		if readings[0].State != mac.Free {
			continue
		}
		asked := s.radio.Now()
		burst.Window = radio.Span{Start: asked, End: asked + 4*(latency.ToTransmit+latency.Slack+probeLength)}
		sent, err := s.radio.Transmit(ctx, burst)
		if errors.Is(err, radio.ErrRefused) || errors.Is(err, radio.ErrLate) {
			silent = err.Error()
			continue
		} else if err != nil {
			return "", err
		}
		capture, err := s.radio.Receive(ctx, tuning.Center, sent.End, probe)
		if err != nil {
			return "", err
		}
		s.toTransmit, s.toReceive = append(s.toTransmit, max(sent.Start-asked, 0)), append(s.toReceive, max(capture.Start-sent.End, 0))
	}
	return silent, nil
}

func (s *stopwatch) summarise(step string, times []time.Duration, declared time.Duration, ifNone string) Latency {
	l := Latency{Step: step, Trials: len(times), Declared: declared.Seconds()}
	if len(times) == 0 {
		l.Skipped = ifNone
		return l
	}
	slices.Sort(times)
	longest := times[len(times)-1]
	l.Median, l.Longest = new(times[len(times)/2].Seconds()), new(longest.Seconds())
	l.Slow = longest > declared+s.radio.Info().SampleRate.Duration(2) // a time is rounded to a sample at each end
	return l
}
