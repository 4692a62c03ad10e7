package node

import (
	"context"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// hindsight is a receiver's radio with a short memory, so that it can sense the moment before a
// frame began. A live transmitter was silent then, to do its own sensing. So the receiver can clear
// a channel for itself, and as freshly, without taking any time from the exchange.
//
// It learns the noise floor from whatever the node listens to while the peer is silent.
type hindsight struct {
	radio.Receiver
	rate radio.Hz
	// margin keeps a window clear of the frame's first samples, whose timing is an estimate.
	margin  time.Duration
	tunings []*learner
	tuned   *learner // of the samples on the tape
	tape    tape
	window  radio.Samples

	heardTo   time.Duration // the end of the tape
	unlearned int           // samples at the end of the tape that have taught nothing yet
	peerAt    time.Duration // when the peer was last heard
}

// learner holds the noise floor of one tuning.
type learner struct {
	radio.Tuning
	*sensing.Detector
	learnedAt time.Duration
}

const (
	// peerSilence is how long after the peer's last frame the samples start to teach the floor.
	peerSilence = 100 * time.Millisecond
	// A floor that has gone untaught for floorLife may have drifted, and is learned anew.
	floorLife = 5 * time.Minute
)

func newHindsight(rx radio.Receiver, b budget.Budget, bands []radio.Band, config sensing.Config) (*hindsight, error) {
	h := &hindsight{Receiver: rx, rate: b.Main.SampleRate, margin: b.Flush, peerAt: rx.Now() - peerSilence}
	var longestWindow int
	var longestFrame time.Duration
	for _, tuning := range b.Tunings {
		var covered []radio.Band
		for _, channel := range tuning.Channels {
			covered = append(covered, bands[channel])
			longestFrame = max(longestFrame, link.LongestFrame(bands[channel].Width))
		}
		detector, err := sensing.NewDetector(b.Main, tuning.Center, covered, config)
		if err != nil {
			return nil, err
		}
		h.tunings = append(h.tunings, &learner{Tuning: tuning, Detector: detector, learnedAt: rx.Now()})
		longestWindow = max(longestWindow, detector.WindowSamples())
	}
	// A frame is known only once it has ended and been decoded.
	reach := h.margin + min(longestFrame, b.MaxTurn) + b.Flush + b.Step
	h.tape = tape{ring: radio.MakeSamples(b.Main.Format, longestWindow+int(h.rate.Samples(reach))+1)}
	h.window = radio.MakeSamples(b.Main.Format, longestWindow)
	return h, nil
}

// Receive implements radio.Receiver.
func (h *hindsight) Receive(ctx context.Context, center radio.Hz, from time.Duration, dst radio.Samples) (radio.Capture, error) {
	capture, err := h.Receiver.Receive(ctx, center, from, dst)
	if err != nil || capture.Dropped {
		h.tuned = nil
		return capture, err
	}
	if h.tuned == nil || h.tuned.Center != center || (capture.Start-h.heardTo).Abs() > h.rate.Duration(1) {
		at := slices.IndexFunc(h.tunings, func(l *learner) bool { return l.Center == center })
		h.tuned, h.tape.length, h.unlearned = h.tunings[at], 0, 0
	}
	h.tape.record(dst)
	h.heardTo = capture.End
	h.learn(dst.Len())
	return capture, nil
}

// learn teaches the floor with each whole window, now that the tape has so many more samples.
func (h *hindsight) learn(added int) {
	l := h.tuned
	if h.heardTo-l.learnedAt > floorLife {
		l.Reset()
		l.learnedAt = h.heardTo
	}
	if h.heardTo < h.peerAt+peerSilence {
		h.unlearned = 0
		return
	}
	window := h.window.Slice(0, l.WindowSamples())
	h.unlearned = min(h.unlearned+added, h.tape.length)
	for ; h.unlearned >= window.Len(); h.unlearned -= window.Len() {
		h.tape.play(window, h.unlearned-window.Len())
		l.Judge(window)
		l.learnedAt = h.heardTo
	}
}

// before judges a channel in the window before a frame that has just been heard on it. The state
// is unknown if that window was not heard whole, or the floor is not established.
func (h *hindsight) before(channel int, frame radio.Span) sensing.Reading {
	if h.tuned == nil {
		return sensing.Reading{}
	}
	window, end := h.window.Slice(0, h.tuned.WindowSamples()), frame.Start-h.margin
	ago := int(h.rate.Samples(h.heardTo - end))
	if ago+window.Len() > h.tape.length {
		return sensing.Reading{}
	}
	h.tape.play(window, ago)
	reading := h.tuned.Peek(window)[slices.Index(h.tuned.Channels, channel)]
	reading.Span = radio.Span{Start: end - h.rate.Duration(int64(window.Len())), End: end}
	return reading
}

// forget drops all that was learned of a radio that has gone.
func (h *hindsight) forget() {
	h.tuned = nil
	for _, l := range h.tunings {
		l.Reset()
	}
}

// tape holds the latest samples of a stream.
type tape struct {
	ring radio.Samples
	next int // where the next sample goes
	// length is how many samples before next are the stream's.
	length int
}

// record appends no more samples than the ring holds.
func (t *tape) record(samples radio.Samples) {
	size := t.ring.Len()
	n := copy(t.ring.Slice(t.next, size).Bytes, samples.Bytes)
	copy(t.ring.Bytes, samples.Bytes[n:])
	t.next, t.length = (t.next+samples.Len())%size, min(t.length+samples.Len(), size)
}

// play fills dst with the samples that came before the latest ago. Together they must be within length.
func (t *tape) play(dst radio.Samples, ago int) {
	size := t.ring.Len()
	n := copy(dst.Bytes, t.ring.Slice((t.next-ago-dst.Len()+size)%size, size).Bytes)
	copy(dst.Bytes[n:], t.ring.Bytes)
}
