package experiment

import (
	"math"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
)

func TestSlottedStateLevelErrsAtTheConfiguredRates(t *testing.T) {
	// One channel, free half the time: we send in 0.5*0.9 + 0.5*0.2 of the slots.
	r := runExample(t, "slotted", "runs=20", "grid.count=1", "grid.primary={p01=0.3, p11=0.7}",
		"sensing.p_fa=0.1", "sensing.p_md=0.2", "faults.data_loss=0.25", "faults.ack_loss=0.5")
	for name, pair := range map[string][2]float64{
		"throughput": {r.Throughput, 0.45 * 0.75}, "collision": {r.Collision, 0.1 / 0.55},
		"p_fa": {r.FalseAlarm, 0.1}, "p_md": {r.MissedDetection, 0.2}, "interference": {r.Channels[0].Interference, 0.2},
		"airtime": {r.Channels[0].Airtime, 0.55}, "p01": {r.Channels[0].Learned["p01"], 0.3}, "p11": {r.Channels[0].Learned["p11"], 0.7},
		"best fixed": {r.Details[DetailBestFixed], 0.5}, "bound": {r.Details[DetailBound], 0.5},
	} {
		if math.Abs(pair[0]-pair[1]) > 0.008 {
			t.Errorf("%s is %.4f, want %.4f", name, pair[0], pair[1])
		}
	}
}

func TestSlottedPoliciesAndLevelsMeetTheSamePrimaries(t *testing.T) {
	iq := runExample(t, "slotted-iq", "slots=100")
	if iq.DeliveredBytes == 0 || iq.Throughput < 0.4 {
		t.Errorf("IQ level gave %+v", iq.Scores)
	}
	for _, policy := range []string{"ucb", "whittle"} {
		state := runExample(t, "slotted-iq", "slots=100", "level=state", "mac.policy="+policy)
		for i, channel := range state.Channels {
			if want := iq.Channels[i].Busy; channel.Busy != want || want == 0 {
				t.Errorf("%s: channel %d is busy for %g, and at IQ level for %g", policy, i, channel.Busy, want)
			}
		}
	}
}

func TestSlottedThroughputIsWeightedByBandwidth(t *testing.T) {
	r := runExample(t, "slotted", "runs=1", "slots=50", "mac.learning=informed", "grid.count=2",
		"channel.0.primary={p01=0, p11=0}", "channel.1.primary=", "channel.1.bandwidth=50kHz")
	if r.Throughput != 0.25 || r.Details[DetailBound] != 0.25 || r.Details[DetailBestFixed] != 0.25 {
		t.Errorf("got %g and %v, want 0.25", r.Throughput, r.Details)
	}
}

func TestInformedIsToldOfARedraw(t *testing.T) {
	r := runExample(t, "slotted", "runs=40", "slots=3000", "redraw_at=777", "mac.policy=full", "mac.learning=informed")
	if share := r.Throughput / r.Details[DetailBound]; share < 0.975 || share > 1 {
		t.Errorf("throughput is %.3f of the bound", share)
	}
}

func TestInformedIsToldTheSameChainsAtBothLevels(t *testing.T) {
	told := func(settings ...string) float64 {
		r := runExample(t, "slotted", append(settings, "runs=1", "slots=60", "mac.learning=informed", "sensing.p_fa=0.01", "sensing.p_md=0.01")...)
		return r.Channels[0].Learned["p01"]
	}
	before, state, iq := told(), told("redraw_at=40"), told("redraw_at=40", "level=iq")
	if iq != state || state == before {
		t.Errorf("p01 was %v, and after the redraw is %v at state level and %v at IQ level", before, state, iq)
	}
}

func TestSlottedPairHitsAPrimaryThatReturnsMidSlot(t *testing.T) {
	r := runExample(t, "slotted", "runs=10", "mac.slot=100ms", "grid.count=1", `grid.primary={mean_free="1s", mean_busy="1s"}`)
	if want := 0.5 * math.Exp(-0.1); math.Abs(r.Throughput-want) > 0.02 || r.Collision < 0.03 || r.MissedDetection != 0 {
		t.Errorf("got %+v, want throughput %.3f and collisions with no missed detection", r.Scores, want)
	}
	if _, found := r.Details[DetailBound]; found {
		t.Error("the bound for chains is given for other traffic")
	}
}

func TestSlottedRunTooLongForTheClockIsRefused(t *testing.T) {
	for _, level := range []string{"state", "iq"} {
		_, err := Runner{}.Run(t.Context(), example(t, "slotted-iq", "level="+level, "slots=2000000000", "mac.slot=3s"))
		if !badinput.Is(err) || !strings.Contains(err.Error(), "use at most") {
			t.Errorf("%s: got %v", level, err)
		}
	}
}
