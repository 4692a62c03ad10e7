package calibrate

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// A channel is quiet while it is busy no more often than spareBusy plus spareAlarms times P_FA, and
// its busy windows add less to its mean power than spareExcess of a primary at the design SNR.
const spareBusy, spareAlarms, spareExcess = 0.1, 1.5, 0.25

// watch is a radio that looks for primaries in all that is received from it, since whatever is
// heard while the floor is measured becomes part of that floor.
type watch struct {
	radio.Receiver
	requirement sensing.Requirement
	tunings     []watchedTuning
	channels    []exposure
}

type watchedTuning struct {
	radio.Tuning
	detector *sensing.Detector
}

// exposure is what has been heard in one channel.
type exposure struct {
	band          radio.Band
	windows, busy float64
	// excess sums the power above the threshold, in units of the floor.
	excess float64
}

func newWatch(rx radio.Receiver, bands []radio.Band, settings sensing.Config) (*watch, error) {
	plan, err := radio.PlanTunings(rx.Info(), bands)
	if err != nil {
		return nil, err
	}
	w := &watch{Receiver: rx, requirement: settings.Requirement, channels: make([]exposure, len(bands))}
	for _, tuning := range plan {
		var covered []radio.Band
		for _, channel := range tuning.Channels {
			w.channels[channel].band, covered = bands[channel], append(covered, bands[channel])
		}
		detector, err := sensing.NewDetector(rx.Info(), tuning.Center, covered, settings)
		if err != nil {
			return nil, err
		}
		w.tunings = append(w.tunings, watchedTuning{tuning, detector})
	}
	return w, nil
}

// Receive implements radio.Receiver, for the centres of the plan.
func (w *watch) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	capture, err := w.Receiver.Receive(ctx, center, from, dst)
	if err != nil || capture.Dropped {
		return capture, err
	}
	t := w.tunings[slices.IndexFunc(w.tunings, func(t watchedTuning) bool { return t.Center == center })]
	for readings := range t.detector.JudgeStream(dst) {
		for i, r := range readings {
			w.channels[t.Channels[i]].add(r)
		}
	}
	return capture, nil
}

func (e *exposure) add(r sensing.Reading) {
	if r.State != mac.Unknown {
		e.windows++
	}
	if r.State == mac.Busy {
		e.busy++
		e.excess += (r.Power - r.Floor).Ratio() - (r.Threshold - r.Floor).Ratio()
	}
}

// checkQuiet returns an error that names the channels in which a primary has been heard.
func (w *watch) checkQuiet() error {
	var heard []string
	for _, c := range w.channels {
		often := c.busy > c.windows*(spareBusy+spareAlarms*w.requirement.FalseAlarm)
		loud := c.excess > c.windows*spareExcess*w.requirement.SNR.Ratio()
		if often || loud {
			heard = append(heard, fmt.Sprintf("%v was busy %.3g%% of the time", c.band.Center, 100*c.busy/c.windows))
		}
	}
	if len(heard) == 0 {
		return nil
	}
	return fmt.Errorf("nothing was stored, because a primary would become part of the floor (%s): "+
		"put a dummy load in place of the antenna, or give --force if that is the radio's own noise", strings.Join(heard, ", "))
}
