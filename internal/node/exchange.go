package node

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/radio"
)

// offer is an exchange that the transmitter has cleared channels for.
type offer struct {
	// kind is link.Data or link.RTS.
	kind     link.Kind
	channels []int
	// listenOn, if set, takes in the channels. A set that never changes needs only one demodulator.
	listenOn []int
	// clearUntil is when the last sample of the answer must have left.
	clearUntil time.Duration
	// control is the MAC's.
	control []byte
	// mark is an instant to tell the receiver, who learns it by its own clock.
	mark time.Duration
	// brief keeps traffic out of the exchange, as when nobody is likely to hear it.
	brief bool
}

// outcome is what became of an offer.
type outcome struct {
	// sent is our turn, and is empty if nothing was sent.
	sent radio.Span
	// reserved is the time that the receiver was allowed, and may have used unheard.
	reserved radio.Span
	// answer is nil unless the receiver was heard. It is not fresh if it was a challenge.
	answer *turn
}

func (o outcome) accepted() bool { return o.answer != nil && o.answer.fresh }

// request is the transmitter's turn as the receiver heard it.
type request struct {
	*turn
	// answerIn and mark are by the receiver's clock. Mark and the turn's control, which is the
	// MAC's alone, are set only if the turn is fresh.
	answerIn radio.Span
	mark     time.Duration
}

// linger keeps the pair polling after traffic, so that a reply does not wait for a keep-alive.
const linger = time.Second

// hasTraffic reports whether either end has, or lately had, something to send on these channels.
func (s *station) hasTraffic(channels []int) bool {
	if s.Link.Backlog(channels, 0) > 0 || s.Link.PeerBacklog(channels, 0) > 0 {
		s.lastTraffic = s.now()
	}
	return s.lastTraffic > 0 && s.now()-s.lastTraffic < linger
}

// exchange sends one turn and listens for its answer, both inside the time that is clear. It takes
// no more of that time than the traffic needs.
func (s *station) exchange(ctx context.Context, o offer) (outcome, error) {
	b, now := s.budget, s.now()
	data, answer, ok := s.divide(now, o)
	if !ok {
		return outcome{}, s.notSent(fmt.Errorf("%w: only %v was left for the exchange", radio.ErrLate, o.clearUntil-now))
	}
	end := now + b.Lead(data) + data
	// The rounding of the envelope must not leave the answer too little.
	reserved := radio.Span{Start: end + b.Gap() - 2*answerUnit, End: end + b.Gap() + answer + b.Slack()}
	sealed := envelope{answer: radio.Span{Start: reserved.Start - end, End: reserved.End - end}, mark: o.mark - end}
	turn := link.Turn{Kind: o.kind, Channels: o.channels, Airtime: data, Control: append(sealed.bytes(), o.control...)}
	sent, err := s.send(ctx, turn, end)
	if err != nil || sent.Length() == 0 {
		return outcome{sent: sent}, err
	}
	s.skipBacklog(sent.End)
	// The receiver counts from the end that it heard, so a turn that left late is answered late.
	late := max(sent.End-end, 0)
	reserved.Start, reserved.End = reserved.Start+late, reserved.End+late
	if o.listenOn == nil {
		o.listenOn = o.channels
	}
	heard, err := s.listen(ctx, o.listenOn, reserved.End)
	result := outcome{sent: sent, reserved: reserved, answer: heard}
	if result.accepted() {
		s.meet()
	}
	return result, err
}

// divide shares the clear time between the data turn and the answer. Each gets what it needs, or
// what the other leaves, but at least half if both want more than there is.
func (s *station) divide(now time.Duration, o offer) (data, answer time.Duration, ok bool) {
	b := s.budget
	leastData, leastAnswer := b.MinTurn(len(o.control)), b.MinAnswer(0)
	room := func(answer time.Duration) time.Duration {
		return b.Fit(now, radio.Span{Start: now, End: o.clearUntil - b.Gap() - answer})
	}
	if room(leastAnswer) < leastData {
		return 0, 0, false
	}
	if o.brief || o.kind != link.Data {
		return leastData, leastAnswer, true
	}
	spare := o.clearUntil - now - b.Lead(leastData) - b.Exchange(leastData, leastAnswer)
	ours := min(s.Link.Backlog(o.channels, budget.EnvelopeBytes+len(o.control)), b.MaxTurn-leastData)
	theirs := min(s.Link.PeerBacklog(o.channels, 0), b.MaxTurn-leastAnswer)
	answer = leastAnswer + min(theirs, max(spare/2, spare-ours))
	data = max(min(leastData+ours, room(answer)), leastData)
	// What is left over lets the answer carry traffic that we have not yet been told of.
	unforeseen := min(o.clearUntil-now-b.Lead(data)-b.Exchange(data, answer), b.MaxTurn-answer, answer+leastData)
	return data, answer + unforeseen, true
}

// await listens until the transmitter has had a turn, or until the given time. A turn that may be
// a recording is challenged here, and returned so that the driver knows that someone called.
func (s *station) await(ctx context.Context, channels []int, until time.Duration) (*request, error) {
	for {
		heard, err := s.listen(ctx, channels, until)
		if heard == nil {
			return nil, err
		}
		r, end := &request{turn: heard}, heard.span.End
		if !heard.fresh {
			return r, s.challenge(ctx, *heard)
		}
		sealed, control, err := parseEnvelope(heard.control)
		if err != nil {
			s.warnOfPeer(err)
			continue
		}
		r.control, r.mark = control, end+sealed.mark
		r.answerIn = radio.Span{Start: end + sealed.answer.Start, End: end + sealed.answer.End}
		return r, nil
	}
}

// answer replies to a request on the channels on which it was heard.
func (s *station) answer(ctx context.Context, r *request, kind link.Kind) error {
	if r.fresh {
		s.meet()
	}
	b, now := s.budget, s.now()
	least, room := b.MinAnswer(0), b.Fit(now, r.answerIn)
	// The shortest answer may eat into the slack: the radio still drops it if it is really late.
	airtime, latest := least, r.answerIn.End-b.Slack()
	if kind == link.Ack {
		airtime = min(max(room, least), least+s.Link.Backlog(r.channels, 0))
	}
	end := min(max(r.answerIn.Start, now+b.Lead(airtime))+airtime, latest)
	sent, err := s.send(ctx, link.Turn{Kind: kind, Channels: r.channels, Airtime: airtime}, end)
	if sent.Length() > 0 {
		s.skipBacklog(sent.End)
	}
	return err
}
