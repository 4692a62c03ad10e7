package link

import (
	"math"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

const lowestRate phy.Rate = 0

// Our choices for rate adaptation. docs/protocol.md explains them.
const (
	// snrMemory is how many reports the best is taken from, since a primary only ever lowers one.
	snrMemory = 4
	// trafficMargin is kept above the SNR that a rate needs. Frames with no traffic are short, and
	// the MAC depends on them, so they keep controlMargin.
	trafficMargin radio.DB = 1
	controlMargin radio.DB = 6
	// reciprocityMargin is taken off our own measurement while it stands in for the peer's.
	reciprocityMargin radio.DB = 2

	// missesBeforeAnchor is how many turns in a row may vanish before we ask why.
	missesBeforeAnchor = 2

	// A rate's record starts as priorFrames successes, holds at most recordFrames, and fades by
	// recordFading with each turn, so that a rate which failed is tried again in time.
	priorFrames  = 6
	recordFrames = 100
	recordFading = 0.99

	// frameTimeBandwidth bounds a frame, which is lost whole: 50 ms on 200 kHz.
	frameTimeBandwidth = 10_000
	// leastFrameOverheads lifts that bound where long control bytes would leave traffic little room.
	leastFrameOverheads = 4
)

// LongestFrame returns the most airtime that a frame takes on a channel of this width, unless it
// carries traffic beside more than 30 bytes of control.
func LongestFrame(width radio.Hz) time.Duration { return width.Duration(frameTimeBandwidth) }

// channel adapts the rate on one channel. The SNR caps the rate. Below the cap, the rate with the
// best record of throughput wins, which covers what SNR does not show, such as multipath.
//
// A returning primary wipes out the end of a turn, so a loss enters the record only if a later
// frame of the same turn arrived. When whole turns vanish, each is closed with an anchor, a small
// frame at the lowest rate: a primary wipes that out too, and a rate too high does not.
type channel struct {
	width radio.Hz
	fixed *phy.Rate // the traffic rate, if it is not to adapt

	// What we know of the peer's frames.
	measured     snrCode // the best SNR in its latest turn here
	hearing      bool    // that turn came after our own latest
	disturbed    bool    // the modem saw something break into it
	lastPeerRate phy.Rate
	peerHasSent  bool // lastPeerRate is that of a frame with traffic

	// What we know of our own.
	report   snrCode // from the peer's latest turn, until settle takes it
	excused  bool    // the peer said that something broke into our latest turn
	reports  [snrMemory]snrCode
	records  [phy.Rates]record
	misses   int
	lastTurn []sentFrame
}

// record holds a fading count of the frames sent at one rate.
type record struct{ arrived, sent float64 }

func (r record) chance() float64 { return (r.arrived + priorFrames) / (r.sent + priorFrames) }

func (r *record) scale(by float64) { r.arrived, r.sent = r.arrived*by, r.sent*by }

func (r *record) add(arrived, sent int) {
	r.arrived, r.sent = r.arrived+float64(arrived), r.sent+float64(sent)
	r.scale(min(1, recordFrames/r.sent))
}

// sentFrame is a frame whose fate is still to be learned, from that of its first piece.
type sentFrame struct {
	rate  phy.Rate
	piece span // empty if the frame had no traffic
}

// hear takes note of a frame from the peer.
func (c *channel) hear(heard phy.Reception, b *body) {
	if !c.hearing {
		c.measured, c.hearing = unknownSNR, true
	}
	c.measured = max(c.measured, encodeSNR(heard.SNR))
	c.report, c.excused = b.snr, b.disturbed
	if len(b.chunks) > 0 && len(b.chunks[0].data) > anchorTraffic {
		c.lastPeerRate, c.peerHasSent = heard.Rate, true
	}
}

// settle learns what it can from our latest turn, now that the peer has had its say. answered is
// set if the peer is known to have heard some of that turn.
func (c *channel) settle(out *outbox, answered bool) {
	if c.report != unknownSNR {
		copy(c.reports[1:], c.reports[:])
		c.reports[0] = c.report
	}
	if len(c.lastTurn) > 0 {
		c.judge(out, answered)
	}
	c.report, c.excused, c.hearing, c.lastTurn = unknownSNR, false, false, c.lastTurn[:0]
}

func (c *channel) judge(out *outbox, answered bool) {
	if c.lastTurn[0].piece.length() == 0 {
		c.countMiss(!answered)
		return
	}
	// The last frame to arrive is the witness. Counting it too would flatter the rate.
	witness := len(c.lastTurn) - 1
	for witness >= 0 && out.fate(c.lastTurn[witness].piece) != arrived {
		witness--
	}
	if witness < 0 {
		c.countMiss(true)
		return
	}
	var fates [lost + 1]int
	for _, f := range c.lastTurn[:witness] {
		fates[out.fate(f.piece)]++
	}
	rate := c.lastTurn[0].rate
	onlyAnchor := fates[arrived] == 0 && c.lastTurn[witness].rate != rate
	c.countMiss(onlyAnchor)
	for r := range c.records {
		c.records[r].scale(recordFading)
	}
	switch {
	case c.excused || fates[arrived]+fates[lost] == 0:
	case onlyAnchor && c.report != unknownSNR && c.report.decibels() < rate.SNR():
		// The path has faded, so the better reports before this one no longer hold.
		c.reports = [snrMemory]snrCode{c.report}
	case onlyAnchor:
		// That explains the turns that vanished before it too.
		c.records[rate].add(0, fates[lost]*min(c.misses, missesBeforeAnchor+1))
	default:
		c.records[rate].add(fates[arrived], fates[arrived]+fates[lost])
	}
}

func (c *channel) countMiss(missed bool) {
	if missed {
		c.misses++
	} else {
		c.misses = 0
	}
}

func (c *channel) needsAnchor() bool { return c.misses >= missesBeforeAnchor }

// snr returns how well the peer hears us. With nothing to go by, that is too low for any rate.
func (c *channel) snr() radio.DB {
	if best := max(c.report, slices.Max(c.reports[:])); best != unknownSNR {
		return best.decibels()
	}
	return c.measured.decibels() - reciprocityMargin
}

func fastestRate(snr radio.DB) phy.Rate {
	rate := phy.Rates - 1
	for rate > lowestRate && rate.SNR() > snr {
		rate--
	}
	return rate
}

func (c *channel) trafficRate() phy.Rate {
	if c.fixed != nil {
		return *c.fixed
	}
	best, bestThroughput, chance := lowestRate, 0.0, 1.0
	for rate := range fastestRate(c.snr()-trafficMargin) + 1 {
		chance = min(chance, c.records[rate].chance()) // no rate does better than a slower one
		if throughput := rate.Efficiency() * chance; throughput > bestThroughput {
			best, bestThroughput = rate, throughput
		}
	}
	return best
}

// controlRate is the rate for a frame with no traffic.
func (c *channel) controlRate() phy.Rate {
	if c.misses > 0 {
		return lowestRate
	}
	return min(fastestRate(c.snr()-controlMargin), c.trafficRate())
}

// peerRate is our guess at the peer's trafficRate.
func (c *channel) peerRate() phy.Rate {
	if c.peerHasSent {
		return c.lastPeerRate
	}
	return fastestRate(c.measured.decibels() - trafficMargin)
}

// longestFrame returns the most airtime that a frame with this much overhead should take.
func (c *channel) longestFrame(rate phy.Rate, overhead int) time.Duration {
	return min(max(LongestFrame(c.width), leastFrameOverheads*phy.Airtime(c.width, rate, overhead)), phy.Airtime(c.width, rate, phy.MaxPayload))
}

// speed returns the bytes of traffic that a second of frames carries, when they are cut shortest.
// It is a whole number, so that sums of speeds are exact.
func (c *channel) speed(rate phy.Rate, controlBytes int) float64 {
	overhead := longHeaderSize + fixedBodySize + controlBytes + chunkHeaderSize + tagSize
	airtime := c.longestFrame(rate, overhead) / 2
	return math.Ceil(float64(phy.Capacity(c.width, rate, airtime)-overhead) / airtime.Seconds())
}
