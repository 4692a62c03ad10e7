package experiment

import (
	"context"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/unslottedsim"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// The names of the details of an un-slotted run.
const (
	DetailPause   = "pause_s"
	DetailOptimum = "optimum"
)

func runUnslottedState(ctx context.Context, s *config.Scenario, run int) (Outcome, error) {
	if err := checkLimits(s, run); err != nil {
		return Outcome{}, err
	}
	b, err := world.Budget(s, &s.Common)
	if err != nil {
		return Outcome{}, err
	}
	c := unslottedsim.Config{
		Primaries: s.Traffic(run, 0), Seed: s.RunSeed(run), Errors: s.Sensing.SensingErrors,
		DataLoss: s.Faults.DataLoss, AckLoss: s.Faults.AckLoss,
	}
	if c.MAC, err = b.Unslotted(config.LevelState, c.Primaries); err != nil {
		return Outcome{}, err
	}
	c.MAC.Seed = c.Seed
	if c.MAC.Timing.ShortestStretch > 0 {
		c.ShortFrame = b.MinAnswer(0)
	}
	pair, err := unslottedsim.New(c)
	if err != nil {
		return Outcome{}, budget.UnslottedError(&s.Common, err)
	}

	end := s.Length.Duration
	curve := newCurveRecorder(ctx, end, time.Millisecond)
	for curve.Next() <= end {
		if err := pair.RunUntil(ctx, curve.Next()); err != nil {
			return Outcome{}, err
		}
		score := pair.Score()
		curve.Note(score.Elapsed, score.Throughput()*score.Elapsed.Seconds())
	}
	score := pair.Score()
	outcome := Outcome{
		Throughput: score.Throughput(), Score: score, Sensing: pair.Sensings, Curve: curve.Curve(),
		Details: unslottedDetails(s, run),
	}
	for _, channel := range pair.Transmitter.Status(score.Elapsed).Channels {
		outcome.Learned = append(outcome.Learned, unslottedLearned(channel))
	}
	return outcome, nil
}

// unslottedDetails returns the details of an un-slotted run: what one sensing costs, and what the
// model expects of the best periods for the run's first traffic. It has none if the limits are out
// of reach, which a Runner refuses.
func unslottedDetails(s *config.Scenario, run int) Figures {
	forecast, err := forecastUnslotted(s, run)
	if err != nil {
		return nil
	}
	return Figures{DetailPause: forecast.Config.Timing.Pause().Seconds(), DetailOptimum: forecast.Plan.Throughput}
}

func forecastUnslotted(s *config.Scenario, run int) (budget.Forecast, error) {
	b, err := world.Budget(s, &s.Common)
	if err != nil {
		return budget.Forecast{}, err
	}
	return b.ForecastUnslotted(s.Level, s.Traffic(run, 0))
}

// checkLimits refuses a run in which a blind pair would only learn to stay silent. A run whose
// traffic changes may get better.
func checkLimits(s *config.Scenario, run int) error {
	if s.MAC.Protocol == config.Slotted || s.RedrawAt.Duration > 0 {
		return nil
	}
	_, err := forecastUnslotted(s, run)
	return err
}

// unslottedLearned returns what a transmitter knows of a channel as an entry of [Outcome.Learned].
func unslottedLearned(c unslotted.ChannelStatus) Figures {
	learned := Figures{"mean_free_s": c.MeanFree.Seconds(), "mean_busy_s": c.MeanBusy.Seconds(), "free_period_s": c.Plan.Free.Seconds()}
	if c.Plan.Busy > 0 {
		learned["busy_period_s"] = c.Plan.Busy.Seconds()
	}
	if c.Overlap.Known() {
		learned["overlap"], learned["overlap_low"], learned["overlap_high"] = c.Overlap.Value, c.Overlap.Low, c.Overlap.High
	}
	return learned
}
