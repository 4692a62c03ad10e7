package experiment

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/port"
	"github.com/cogmac/cogmac/internal/testbed"
)

// detailUnexplained names the overlap with slotted primaries that followed no missed detection.
const detailUnexplained = "unexplained_overlap_s"

// Pair is two whole nodes on the testbed of one run.
type Pair struct {
	Scenario              *config.Scenario
	Run                   int
	Testbed               *testbed.Testbed
	Transmitter, Receiver *testbed.Member
}

// runIQ runs a pair on simulated samples. Its time includes measuring the noise floor and meeting.
func runIQ(ctx context.Context, s *config.Scenario, run int) (outcome Outcome, _ error) {
	if err := checkLimits(s, run); err != nil {
		return Outcome{}, err
	}
	bed, err := testbed.New(s, &s.Common, run, new(hwsim.VirtualClock))
	if err != nil {
		return Outcome{}, err
	}
	pair := Pair{Scenario: s, Run: run, Testbed: bed}
	end, step := s.Length.Duration, time.Millisecond
	if bed.Slot > 0 {
		step = bed.Slot
		if end, err = slottedLength(s, step); err != nil {
			return Outcome{}, err
		}
	}
	curve := newCurveRecorder(ctx, end, step)
	err = bed.Run(ctx, func(ctx context.Context) error {
		if err := pair.Join(ctx); err != nil {
			return err
		}
		for curve.Next() <= end {
			at := curve.Next()
			if err := bed.Sleep(ctx, at-bed.Clock.Now()); err != nil {
				return err
			}
			curve.Note(at, pair.throughput(bed.Air.Score())*at.Seconds())
		}
		outcome = pair.Outcome()
		outcome.Curve = curve.Curve()
		return pair.Check()
	})
	if err == nil {
		err = ctx.Err()
	}
	return outcome, err
}

// Join puts both nodes on the air. Call it from the testbed's script.
func (p *Pair) Join(ctx context.Context) (err error) {
	if p.Transmitter, err = p.Testbed.Join(ctx, config.Transmitter); err != nil {
		return err
	}
	p.Receiver, err = p.Testbed.Join(ctx, config.Receiver)
	return err
}

func (p *Pair) throughput(score hwsim.Score) float64 {
	if slot := p.Testbed.Slot; slot > 0 {
		return p.Receiver.Node.Status().Used / float64(max(score.Elapsed/slot, 1))
	}
	return score.Throughput()
}

// Outcome scores the run so far, with no curve. Any goroutine may call it once both have joined.
func (p *Pair) Outcome() Outcome {
	score, verdict, status := p.Testbed.Air.Score(), p.Testbed.Verdict(), p.Transmitter.Node.Status()
	o := Outcome{
		Throughput: p.throughput(score), DeliveredBytes: int64(p.Receiver.Verifier.Tally().Bytes), Score: score,
		Sensing: verdict.Sensings,
	}
	if slot := p.Testbed.Slot; slot > 0 {
		o.Details = SlottedDetails(p.Scenario, p.Scenario.Traffic(p.Run, slot), slot, score.Elapsed)
		// A primary that keeps to no slots may return after any sensing, right or wrong.
		if _, slottedPrimaries := o.Details[DetailBound]; slottedPrimaries {
			o.Details[detailUnexplained] = verdict.Unexplained.Seconds()
		}
		o.Learned = slottedLearned(status.Learned.Slotted)
		return o
	}
	o.Details = unslottedDetails(p.Scenario, p.Run)
	for _, channel := range status.Channels {
		if channel.Unslotted != nil {
			o.Learned = append(o.Learned, unslottedLearned(*channel.Unslotted))
		}
	}
	return o
}

// Check returns an error if the pair has done what it never should, whatever the scenario.
func (p *Pair) Check() error {
	if uncleared := p.Testbed.Verdict().Uncleared; uncleared > 0 {
		return fmt.Errorf("the pair sent for %v on channels that no sensing had cleared", uncleared)
	}
	if tally := p.Receiver.Verifier.Tally(); tally != (port.Tally{Intact: tally.Intact, Bytes: tally.Bytes}) {
		return fmt.Errorf("packets arrived damaged, twice, out of order or not at all: %+v", tally)
	}
	return nil
}
