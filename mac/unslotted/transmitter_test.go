package unslotted_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/test/property"
)

func newTransmitter(t rapid.TB, c unslotted.Config) *unslotted.Transmitter {
	t.Helper()
	tx, err := unslotted.NewTransmitter(c)
	if err != nil {
		t.Fatal(err)
	}
	return tx
}

func replan(tx *unslotted.Transmitter) {
	if job := tx.Replan(); job != nil {
		job.Run()
		tx.Apply(job)
	}
}

// script drives a transmitter whose calls are all answered.
type script struct {
	*unslotted.Transmitter
	now   time.Duration
	sense func(channel int, at time.Duration) mac.State
}

const sensingTime = 10 * time.Millisecond

func (s *script) step() unslotted.Step {
	step := s.Next(s.now)
	if step.Action == unslotted.Sense {
		s.now = step.From + sensingTime
		s.Sensed(s.sense(step.Channel, step.From), step.From)
		return step
	}
	if step.Action == unslotted.Call {
		s.Answered()
	}
	s.now = step.Until
	return step
}

func (s *script) runFor(length time.Duration) {
	for end := s.now + length; s.now < end; s.step() {
		replan(s.Transmitter)
	}
}

func always(state mac.State) func(int, time.Duration) mac.State {
	return func(int, time.Duration) mac.State { return state }
}

func perfectly(primary traffic.Model) func(int, time.Duration) mac.State {
	timeline := traffic.NewTimeline(primary, 1, 0)
	return func(_ int, at time.Duration) mac.State {
		if timeline.BusyAt(at) {
			return mac.Busy
		}
		return mac.Free
	}
}

func blind(c unslotted.Config) unslotted.Config {
	c.Traffic = nil
	return c
}

func unguarded(c unslotted.Config) unslotted.Config {
	c.Unguarded = true
	return c
}

// Whatever sensing says, and however the host stalls, time is cleared only by a fresh free result.
func TestNothingIsClearedOnStaleOrDoubtfulSensing(t *testing.T) {
	cleared := 0
	property.Check(t, func(t *rapid.T) {
		c := paperConfig(unslotted.Access(rapid.IntRange(0, 2).Draw(t, "access")), 0.1, rapid.IntRange(1, 4).Draw(t, "channels"))
		c.Errors, c.Unguarded, c.Seed = mac.SensingErrors{FalseAlarm: 0.01, MissedDetection: 0.01}, rapid.Bool().Draw(t, "unguarded"), 1
		if rapid.Bool().Draw(t, "slow radio") {
			c.Timing.ToSense, c.Timing.ToSend, c.Timing.Handshake, c.Timing.ShortestStretch = 5e6, 10e6, 30e6, 20e6
		}
		if rapid.Bool().Draw(t, "blind") {
			c = blind(c)
		}
		results := rapid.SampledFrom([]mac.State{mac.Free, mac.Free, mac.Free, mac.Free, mac.Free, mac.Busy, mac.Unknown})
		stalls := rapid.SampledFrom([]time.Duration{0, 0, 0, 0, 0, 0, time.Millisecond, 300 * time.Millisecond, time.Hour})
		latest, sensedAt := make([]mac.State, len(c.Limits)), make([]time.Duration, len(c.Limits))
		s := script{Transmitter: newTransmitter(t, c), sense: func(channel int, at time.Duration) mac.State {
			latest[channel], sensedAt[channel] = results.Draw(t, "result"), at
			return latest[channel]
		}}
		for range 100 {
			replan(s.Transmitter)
			s.now += stalls.Draw(t, "stall")
			asked, plans := s.now, s.Status(s.now).Channels
			step := s.step()
			channels := step.Channels
			if step.Action == unslotted.Call {
				channels = []int{step.Channel}
			}
			for _, i := range channels {
				if latest[i] != mac.Free || step.From < asked || step.Until > sensedAt[i]+plans[i].Plan.Free {
					t.Fatalf("%+v, after sensing %v at %v with %+v", step, latest[i], sensedAt[i], plans[i].Plan.Periods)
				}
				cleared++
			}
		}
	})
	if cleared == 0 {
		t.Error("nothing was ever cleared")
	}
}

func TestEachChannelIsSensedAfterThePeriodForWhatWasFound(t *testing.T) {
	c := unguarded(paperConfig(unslotted.TwoPeriod, 0.25, 2))
	plan := optimise(t, c)
	var starts [2][]time.Duration
	s := script{Transmitter: newTransmitter(t, c), sense: func(channel int, at time.Duration) mac.State {
		starts[channel] = append(starts[channel], at)
		return []mac.State{mac.Free, mac.Busy}[channel]
	}}
	s.runFor(time.Minute)
	for channel, want := range []time.Duration{plan.Channels[0].Free, plan.Channels[1].Busy} {
		for i, at := range starts[channel][1:] {
			// It may have to wait for the other channel's sensing.
			if gap := at - starts[channel][i]; gap < want || gap > want+sensingTime {
				t.Fatalf("channel %d was sensed again after %v, want %v", channel, gap, want)
			}
		}
	}
}

func TestCrowdedSensingsLeaveRoomToSend(t *testing.T) {
	c := unguarded(paperConfig(unslotted.OnePeriod, 0.1, 5))
	c.Timing.ShortestStretch = 190 * time.Millisecond // the periods are little longer
	s := script{Transmitter: newTransmitter(t, c), sense: always(mac.Free)}
	var sending time.Duration
	for s.now < time.Minute {
		if step := s.step(); step.Action == unslotted.Send {
			sending += step.Until - step.From
		}
	}
	if sending < 30*time.Second {
		t.Errorf("sent for only %v of a minute", sending)
	}
}

func TestSearchGoesInDescendingGamma(t *testing.T) {
	c := unguarded(paperConfig(unslotted.SingleChannel, 0.05, 4))
	c.Traffic = []traffic.Renewal{exponential(5, 1), exponential(5, 5), exponential(5, 0.3), exponential(5, 2)}
	s := script{Transmitter: newTransmitter(t, c), sense: always(mac.Free)}
	for s.step().Action != unslotted.Send {
		continue
	}
	// Channel 0 was free a hold ago, so P11 = 0.91 puts it behind channel 2, which is free 0.94 of the time.
	s.sense = always(mac.Busy)
	var order []int
	for range 4 {
		order = append(order, s.step().Channel)
	}
	if want := []int{2, 0, 3, 1}; !slices.Equal(order, want) {
		t.Errorf("searched %v, want %v", order, want)
	}
}

func TestFreeResultAmidBusyOnesIsCheckedBeforeUse(t *testing.T) {
	c := unguarded(paperConfig(unslotted.SingleChannel, 0.05, 1))
	c.Errors.MissedDetection = 0.05
	results := []mac.State{mac.Busy, mac.Busy, mac.Free, mac.Busy, mac.Free, mac.Free, mac.Free}
	s := script{Transmitter: newTransmitter(t, c), sense: func(int, time.Duration) (result mac.State) {
		result, results = results[0], results[1:]
		return result
	}}
	for s.step().Action != unslotted.Call {
		continue
	}
	if len(results) > 1 {
		t.Errorf("called with %v still to come", results)
	}
}

func TestBlindEstimatesConvergeAndFollowAChange(t *testing.T) {
	const change = 3000 * time.Second
	primary := traffic.Change{Before: exponential(5, 1), After: exponential(0.6, 0.3), At: change}
	s := script{Transmitter: newTransmitter(t, blind(paperConfig(unslotted.TwoPeriod, 0.25, 1))), sense: perfectly(primary)}
	for _, stage := range []struct {
		length     time.Duration
		free, busy float64
		tolerance  float64 // about three standard errors, given the periods seen
	}{{change, 5, 1, 0.2}, {100 * time.Second, 0.6, 0.3, 0.4}, {400 * time.Second, 0.6, 0.3, 0.2}} {
		s.runFor(stage.length)
		got := s.Status(s.now).Channels[0]
		if math.Abs(got.MeanFree.Seconds()/stage.free-1) > stage.tolerance || math.Abs(got.MeanBusy.Seconds()/stage.busy-1) > stage.tolerance {
			t.Errorf("at %v the means are %v and %v, want %v and %v s", s.now, got.MeanFree, got.MeanBusy, stage.free, stage.busy)
		}
	}
}

func TestLowerLimitTakesEffectAtOnce(t *testing.T) {
	s := script{Transmitter: newTransmitter(t, paperConfig(unslotted.TwoPeriod, 0.5, 1)), sense: always(mac.Free)}
	var overtaken *unslotted.Job
	for overtaken == nil {
		s.step()
		overtaken = s.Replan()
	}
	before := s.Status(s.now).Channels[0].Plan.Free
	if err := s.SetLimits([]float64{0.05}); err != nil {
		t.Fatal(err)
	}
	overtaken.Run()
	s.Apply(overtaken)
	if step := s.step(); step.Action == unslotted.Send {
		t.Errorf("%+v was cleared under the old limit", step)
	}
	replan(s.Transmitter)
	if after := s.Status(s.now).Channels[0].Plan.Free; after <= 0 || after > before/2 {
		t.Errorf("the hold went from %v to %v", before, after)
	}
}

func TestBadLimitsChangeNothing(t *testing.T) {
	tx := newTransmitter(t, paperConfig(unslotted.SingleChannel, 0.05, 2))
	before := tx.Status(0)
	for _, limits := range [][]float64{{0.1}, {0.01, 0}, {0.01, 2}, {0.01, 1e-5}} {
		if err := tx.SetLimits(limits); err == nil || !slices.Equal(tx.Status(0).Channels, before.Channels) {
			t.Errorf("%v: got %v and %+v", limits, err, tx.Status(0))
		}
	}
	var refusal *unslotted.LimitError
	if err := tx.SetLimits([]float64{0.01, 1e-5}); !errors.As(err, &refusal) || refusal.Channel != 1 {
		t.Errorf("got %v, want channel 1 refused", err)
	}
}

func TestRestoredTransmitterStartsNearTheBestHold(t *testing.T) {
	c := blind(paperConfig(unslotted.TwoPeriod, 0.25, 1))
	old := script{Transmitter: newTransmitter(t, c), sense: perfectly(exponential(20, 4))}
	old.runFor(time.Hour)
	fresh, restored := newTransmitter(t, c), newTransmitter(t, c)
	if err := restored.Restore(old.Learned()); err != nil {
		t.Fatal(err)
	}
	hold := func(tx *unslotted.Transmitter) time.Duration { return tx.Status(0).Channels[0].Plan.Free }
	c.Traffic = []traffic.Renewal{exponential(20, 4)}
	best := optimise(t, c).Channels[0].Free
	if got := hold(restored); got < 10*hold(fresh) || got < best/3 || got > best {
		t.Errorf("the hold is %v, against %v afresh and %v at best", got, hold(fresh), best)
	}
}

func TestRestoreTakesAnyNumbersOrRefusesThem(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Inf(1), 0, 1}))
	property.Check(t, func(t *rapid.T) {
		tx := newTransmitter(t, blind(paperConfig(unslotted.Access(rapid.IntRange(0, 2).Draw(t, "access")), 0.25, 1)))
		before := tx.Learned()
		err := tx.Restore([]unslotted.Learned{{
			MeanFree: time.Duration(rapid.Int64().Draw(t, "free")), MeanBusy: time.Duration(rapid.Int64().Draw(t, "busy")),
			FreePeriods: number.Draw(t, "free periods"), BusyPeriods: number.Draw(t, "busy periods"), Trim: number.Draw(t, "trim"),
		}})
		if err != nil && !slices.Equal(tx.Learned(), before) {
			t.Fatalf("refused with %v, but changed", err)
		}
		if err := tx.Restore(tx.Learned()); err != nil {
			t.Fatal(err)
		}
		if p := tx.Status(0).Channels[0].Plan; p.Free < 0 || p.Free > unslotted.DefaultLongestPeriod || math.IsNaN(p.Overlap) {
			t.Fatalf("planned %+v", p)
		}
	})
}
