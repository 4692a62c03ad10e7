package report

import (
	"math"
	"slices"

	"github.com/cogmac/cogmac/internal/config"
)

// Verdict says how safe a primary is from this node.
type Verdict string

// The verdicts.
const (
	Unused      Verdict = "unused"      // we have sent nothing
	Delegated   Verdict = "delegated"   // a receiver sends only when the transmitter has cleared it to
	Protected   Verdict = "protected"   // sensing keeps its error rates, and any limit is surely kept
	Unproven    Verdict = "unproven"    // the overlap is within the limit, but its interval is not
	Doubtful    Verdict = "doubtful"    // the overlap is above the limit, but its interval is not
	Unguarded   Verdict = "unguarded"   // there is a limit, and nothing measures the overlap
	Insensitive Verdict = "insensitive" // sensing cannot protect as weak a primary as it was asked to
	Overlapped  Verdict = "overlapped"  // the ground truth is above its bound by more than chance explains
	Exceeded    Verdict = "exceeded"    // the overlap's whole interval is above the limit
)

var bestToWorst = []Verdict{Unused, Delegated, Protected, Unproven, Doubtful, Unguarded, Insensitive, Overlapped, Exceeded}

// SetTruth gives a channel its ground truth, which may make the verdicts worse.
func (r *Report) SetTruth(channel int, truth Truth) {
	r.Channels[channel].Truth = &truth
	r.judge(&r.Channels[channel])
}

// judge gives a channel its verdict, and the node that verdict if it is the worst so far.
func (r *Report) judge(c *Channel) {
	c.Verdict = r.verdictOn(c)
	if slices.Index(bestToWorst, c.Verdict) > slices.Index(bestToWorst, r.Verdict) {
		r.Verdict = c.Verdict
	}
}

func (r *Report) verdictOn(c *Channel) Verdict {
	switch u := c.Unslotted; {
	case c.Airtime == 0:
		return Unused
	case u != nil && u.OverlapLow > u.Limit:
		return Exceeded
	case r.truthIsOverBound(c):
		return Overlapped
	case r.Role == config.Receiver:
		return Delegated
	case c.Sensing != nil && c.Sensing.OutOfReach:
		return Insensitive
	case u == nil:
		return Protected
	case !r.Protection.Guard:
		return Unguarded
	case u.Overlap > u.Limit:
		return Doubtful
	case u.OverlapHigh > u.Limit:
		return Unproven
	}
	return Protected
}

// truthIsOverBound holds the ground truth against the limit or, if slotted, against P_MD, which is
// the share of a primary's slots that we may meet. It allows three standard errors and one mishap.
func (r *Report) truthIsOverBound(c *Channel) bool {
	var share, bound, trials float64
	switch t, u := c.Truth, c.Unslotted; {
	case t == nil:
		return false
	case r.Protocol == config.Slotted:
		share, bound, trials = t.Interference, r.Protection.MissedDetection, t.Busy*float64(r.Slots)
	case u == nil:
		return false
	case r.Protocol == config.UnslottedSingle:
		share, bound, trials = t.Collision, u.Limit, c.Airtime/u.FreePeriod
	default:
		share, bound, trials = t.Interference, u.Limit, t.Busy*r.Uptime/u.MeanBusy
	}
	return share > bound+3*math.Sqrt(bound*(1-bound)/trials)+1/trials
}
