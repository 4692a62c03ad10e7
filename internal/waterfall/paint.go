package waterfall

import (
	"context"
	"math"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// paintEvery is how often the queue is emptied. A painter that waited on the queue would cost the
// node's goroutine a system call to wake it.
const paintEvery = 25 * time.Millisecond

// Run paints until ctx ends.
func (w *Waterfall) Run(ctx context.Context) {
	for ticks := time.Tick(paintEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			w.paintQueued()
		}
	}
}

func (w *Waterfall) paintQueued() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.revision++
	for range len(w.events) {
		e := <-w.events
		for index, last := w.columnsOf(e.span); index <= last; index++ {
			switch c := w.touch(index); {
			case c == nil:
			case e.mark != 0:
				c.marks[e.channel] |= e.mark
			default:
				w.paintHeard(c, e)
			}
		}
		w.release(e.excerpt)
	}
}

// touch returns a column that is about to change, or nil if a later one has taken its place.
func (w *Waterfall) touch(index int64) *column {
	c := &w.ring[index%columnsKept]
	switch channels := len(w.config.Channels); {
	case c.marks == nil:
		c.levels, c.heard, c.marks = make([]byte, channels*w.rows), make([]float32, channels), make([]Mark, channels)
	case c.index > index:
		return nil
	case c.index < index:
		clear(c.levels)
		clear(c.heard)
		clear(c.marks)
	}
	c.index, c.revision = index, w.revision
	return c
}

// paintHeard paints the lanes that lie in the passband. The first spectrum of a cell stays, since at
// the end that senses it is the one that was judged, and a later one would show the peer's answer.
func (w *Waterfall) paintHeard(c *column, e event) {
	frames := 0
	if e.excerpt.Bytes != nil {
		clear(w.power)
		frames = w.spectrum.Add(w.power, e.excerpt)
		w.hideDCSpike()
	}
	passband := radio.Band{Center: e.center, Width: w.config.Radio.Passband}
	for channel, band := range w.config.Channels {
		switch lane := c.levels[channel*w.rows:][:w.rows]; {
		case !passband.Contains(band):
		case frames == 0:
			c.heard[channel] += float32(e.span.Length()) / float32(w.step)
		case lane[0] == 0:
			w.measure(lane, band.RelativeTo(e.center), frames)
		}
	}
}

// hideDCSpike covers the radio's own line at its centre, which would pass for a signal.
func (w *Waterfall) hideDCSpike() {
	if around := w.power[len(w.power)/2-2:][:5]; w.config.Radio.DCGuard > 0 {
		around[1], around[2], around[3] = around[0], (around[0]+around[4])/2, around[4]
	}
}

// measure fills a lane with the density of each row of a band, from w.power.
func (w *Waterfall) measure(lane []byte, band radio.Band, frames int) {
	bins := float64(len(w.power))
	binWidth := float64(w.config.Radio.SampleRate) / bins
	edge := func(row int) int {
		frequency := float64(band.Low()) + float64(band.Width)*float64(row)/float64(len(lane))
		return int(min(max(math.Ceil(frequency/binWidth+bins/2), 0), bins-1))
	}
	for row := range lane {
		covered := w.power[edge(row):max(edge(row+1), edge(row)+1)]
		var sum float64
		for _, power := range covered {
			sum += float64(power)
		}
		level := (radio.Decibels(sum/float64(frames*len(covered))/binWidth) - levelZero) / levelStep
		lane[row] = 1 // also for samples that are not numbers
		if level > 1 {
			lane[row] = byte(min(level+0.5, math.MaxUint8))
		}
	}
}
