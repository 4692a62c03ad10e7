package lumps

import (
	"time"

	"github.com/cogmac/cogmac/radio"
)

// maxDrift is the most by which a radio's crystal and the host's clock are taken to disagree.
const maxDrift = 200e-6

func driftOver(d time.Duration) time.Duration { return time.Duration(float64(d) * maxDrift) }

// timing estimates the epoch: the time at which sample zero was taken. No sample arrives before it
// was taken, so each arrival bounds the epoch from above, and the least delayed gives the estimate.
// The estimate creeps later as fast as a slow crystal could move it, and no faster, which is why
// backlog keeps its true age.
type timing struct {
	epoch time.Duration
	// floor is the earliest that drift can explain. An epoch below it shows that the arrivals on
	// which the estimate rested were themselves backlog.
	floor time.Duration
	// begun is set once there is an estimate, and steady once it has held for long enough to use.
	begun, steady bool
	// since is when the estimate was begun, and onTime when a lump last came without delay.
	since, onTime, updated time.Duration
}

// observe takes in that samples lasting elapsed had arrived by now, and returns how late they were.
func (t *timing) observe(elapsed, now time.Duration, c *Config) time.Duration {
	bound := now - elapsed
	drift := driftOver(now - t.updated)
	t.updated = now
	if !t.begun || bound < t.floor-drift {
		t.begin(bound, now, c)
		return 0
	}
	t.epoch = min(t.epoch+drift, bound)
	t.floor = max(t.floor-drift, t.epoch-c.Tolerance)
	late := bound - t.epoch
	if late <= c.Tolerance {
		t.onTime = now
		t.steady = t.steady || now-t.since >= c.Warmup
	}
	return late
}

// pin takes in that the radio had sampled for elapsed at some moment in span, and returns how far
// that moved the estimate. With no steady estimate it takes the earliest epoch that fits, since a
// sample that is thought older than it is does no harm.
func (t *timing) pin(elapsed time.Duration, span radio.Span, c *Config) time.Duration {
	epoch, moved := span.Start-elapsed, time.Duration(0)
	if t.steady {
		epoch = min(max(t.epoch, epoch), span.End-elapsed)
		moved = (epoch - t.epoch).Abs()
	}
	t.begin(epoch, span.End, c)
	t.steady = true
	return moved
}

func (t *timing) begin(epoch, now time.Duration, c *Config) {
	*t = timing{epoch: epoch, floor: epoch - c.Tolerance, begun: true, since: now, onTime: now, updated: now}
}
