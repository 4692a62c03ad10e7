package node

import (
	"time"

	"github.com/cogmac/cogmac/mac/unslotted"
)

// planDelay is the radio time from asking for a plan to using it.
const planDelay = 10 * time.Millisecond

// planner makes an un-slotted transmitter's plans on another goroutine.
type planner struct {
	mac *unslotted.Transmitter
	// realTime is set if the radio will not wait for a slow plan. Virtual time does, so that a plan
	// takes effect at the same instant in every run.
	realTime bool

	job  *unslotted.Job
	done chan struct{} // closed by the job's goroutine, which then ends
	due  time.Duration
}

// tend applies a plan whose time has come, or starts one if the MAC wants it.
func (p *planner) tend(now time.Duration) {
	if p.job != nil {
		if now >= p.due && p.finished() {
			p.mac.Apply(p.job)
			p.job = nil
		}
		return
	}
	if job := p.mac.Replan(); job != nil {
		done := make(chan struct{})
		p.job, p.done, p.due = job, done, now+planDelay
		go func() {
			defer close(done)
			job.Run()
		}()
	}
}

func (p *planner) finished() bool {
	if !p.realTime {
		<-p.done
	}
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}
