package waterfall

import (
	"time"

	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// event is one of three things: a mark on a channel, an excerpt of what was heard at a tuning, or
// only a time for which that tuning was heard.
type event struct {
	span    radio.Span
	mark    Mark
	channel int
	center  radio.Hz
	// excerpt is in a spare buffer.
	excerpt radio.Samples
}

// feed is the state of the node's goroutine: the latest excerpt, and its column. A node listens in
// steps too short for a smooth spectrum, so an excerpt is held for as long as it may grow.
type feed struct {
	look       event
	lookColumn int64
}

// Received implements [node.Tap].
func (w *Waterfall) Received(center radio.Hz, span radio.Span, samples radio.Samples) {
	span = radio.Span{Start: span.Start - w.config.Ahead, End: span.End - w.config.Ahead}
	sampleAt := func(t time.Duration) int {
		return min(int(w.config.Radio.SampleRate.Samples(t-span.Start)), samples.Len())
	}
	for index, last := w.columnsOf(span); index <= last; index++ {
		heard := event{span: w.within(span, index), center: center}
		w.offer(heard)
		w.gather(heard, index, samples.Slice(sampleAt(heard.span.Start), sampleAt(heard.span.End)))
	}
}

// gather keeps the first unbroken samples of each tuning in each column.
func (w *Waterfall) gather(heard event, column int64, samples radio.Samples) {
	look := &w.look
	same := heard.center == look.center && column == w.lookColumn
	if !same || (heard.span.Start-look.span.End).Abs() > w.config.Radio.SampleRate.Duration(1) {
		w.endLook()
	}
	if !same || look.span == (radio.Span{}) {
		*look, w.lookColumn = heard, column
		select {
		case look.excerpt = <-w.spare:
		default:
			w.lost.Add(1)
		}
	}
	if held := look.excerpt.Bytes; held != nil {
		look.excerpt.Bytes = append(held, samples.Bytes[:min(len(samples.Bytes), cap(held)-len(held))]...)
		look.span.End = heard.span.End
		if len(look.excerpt.Bytes) == cap(held) {
			w.endLook()
		}
	}
}

// endLook hands over any excerpt that is held. One too short for a spectrum leaves room for another.
func (w *Waterfall) endLook() {
	switch look := &w.look; {
	case look.excerpt.Bytes == nil:
	case look.excerpt.Len() < w.spectrum.Len():
		w.release(look.excerpt)
		*look = event{}
	default:
		w.offer(*look)
		look.excerpt = radio.Samples{}
	}
}

// Transmitted implements [node.Tap]. Sent says the same in terms of channels.
func (*Waterfall) Transmitted(radio.Burst, radio.Span) {}

// Sensed implements [node.Observer].
func (w *Waterfall) Sensed(s node.Sensing) {
	w.endLook() // the next capture may be a long way off
	if s.State == mac.Busy {
		w.mark(Busy, s.Span, s.Channel)
	}
}

// Decided implements [node.Observer].
func (w *Waterfall) Decided(d node.Decision) {
	if w.config.Monitor && d.Action == node.ActionSend {
		w.mark(Sent, d.Span, d.Channels...)
	}
}

// Sent implements [node.Observer].
func (w *Waterfall) Sent(b node.Burst) { w.mark(Sent, b.Span, b.Channels...) }

// Heard implements [node.Observer].
func (w *Waterfall) Heard(f node.Frame) {
	if f.Fresh {
		w.mark(Peer, f.Span, f.Channel)
	}
}

func (w *Waterfall) mark(mark Mark, span radio.Span, channels ...int) {
	for _, channel := range channels {
		w.offer(event{span: span, mark: mark, channel: channel})
	}
}

func (w *Waterfall) offer(e event) {
	select {
	case w.events <- e:
	default:
		w.lost.Add(1)
		w.release(e.excerpt)
	}
}

// release returns an excerpt's buffer, for which there is always room.
func (w *Waterfall) release(excerpt radio.Samples) {
	if excerpt.Bytes != nil {
		excerpt.Bytes = excerpt.Bytes[:0]
		w.spare <- excerpt
	}
}
