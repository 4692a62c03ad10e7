package phy

import (
	"math"

	"github.com/cogmac/cogmac/radio"
)

// openingChips is how far past a rising chirp the signal must reach for its header to be read.
var openingChips = int64(leadSymbols*symbolChips + maxDrift + filterReach/oversampling)

// closingChips is how far past a frame's end the signal must reach for its last symbol to be read.
// Four are for rounding, and for that symbol's correction to the timing.
var closingChips = filterReach/oversampling - earlyChips - rampChips + 4

// plainSNR is where a frame that stops or is overrun is sure to count as disturbed within the three
// symbols by which reading leads the search.
const plainSNR radio.DB = 10

// channel receives one band.
type channel struct {
	index          int
	band           radio.Band
	samplesPerChip float64 // at the radio's rate

	signal    stream
	detector  detector
	receiving bool
	frame     reader
	candidate reader
	soft      []int16
}

// results gathers what one Push finds.
type results struct {
	receptions []Reception
	payloads   []byte
}

func newChannel(index int, sampleRate radio.Hz, band radio.Band, work *workspace) *channel {
	c := &channel{
		index:          index,
		band:           band,
		samplesPerChip: float64(sampleRate / band.Width),
	}
	c.candidate = reader{workspace: work, signal: &c.signal}
	return c
}

func (c *channel) reset() {
	c.signal.reset(oversampling*(firstChip-lookBehind)-int64(filterReach), 0)
	c.detector.restart(firstChip)
	c.receiving = false
}

// advance works through what has been added to the signal.
func (c *channel) advance(out *results, bandPower float32) {
	limit := c.signal.end()/oversampling - openingChips
	for {
		// Unless a frame is plainly still there the search goes on, in case it was cut short.
		if c.read(out); c.receiving && c.frame.snr > plainSNR && !c.frame.disturbance.found {
			c.detector.restart(max(limit, c.detector.next))
			break
		}
		c.detector.listen(&c.signal)
		s, found := c.detector.find(limit, bandPower)
		if !found {
			break
		}
		c.try(out, s)
	}
	c.signal.forget(oversampling*min(c.detector.next-lookBehind, c.detector.chips.end()) - int64(filterReach))
}

// try starts on a frame if the sighting is one. A header that can be read through the frame in
// progress means that frame is lost.
func (c *channel) try(out *results, s sighting) {
	if !c.candidate.open(s) {
		return
	}
	if c.receiving {
		lost := c.close()
		lost.Disturbed, lost.End = true, max(lost.Start, c.sample(&c.candidate, c.candidate.start))
		out.receptions = append(out.receptions, lost)
	}
	c.frame, c.receiving, c.soft = c.candidate, true, c.soft[:0]
	c.detector.next += symbolChips
}

// read takes the frame in progress as far as the signal goes.
func (c *channel) read(out *results) {
	for c.receiving && c.frame.ready() {
		c.soft = c.frame.readSymbol(c.soft)
		if !c.frame.done() {
			continue
		}
		r, start := c.close(), len(out.payloads)
		if out.payloads, r.Intact = c.frame.decode(out.payloads, c.soft); r.Intact {
			r.Payload = out.payloads[start:len(out.payloads):len(out.payloads)]
		}
		out.receptions = append(out.receptions, r)
	}
}

// close ends the frame in progress and describes it, but for its payload.
func (c *channel) close() Reception {
	c.receiving = false
	f := &c.frame
	return Reception{
		Channel:        c.index,
		Start:          c.sample(f, f.start),
		End:            c.sample(f, f.end()),
		Rate:           f.rate,
		Disturbed:      f.disturbance.found,
		SNR:            f.snr,
		FrequencyError: radio.Hz(f.offset) * c.band.Width / bodyChips,
	}
}

// sample converts a time in a frame to the radio's samples.
func (c *channel) sample(f *reader, chips float64) int64 {
	return int64(math.Round((float64(f.origin)/oversampling + chips) * c.samplesPerChip))
}
