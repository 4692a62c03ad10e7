package link

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
)

const (
	// maxTurnFrames keeps a short counter unambiguous across a turn.
	maxTurnFrames = 1 << (shortCounterBits - 2)
	// anchorTraffic is the least traffic in an anchor: enough for its arrival to be acknowledged.
	anchorTraffic = 1
	// leastShare keeps a small packet from being spread over many channels, any of which can lose it.
	leastShare = 256
	// After silencesBeforeProbing the peer is taken to be away, and traffic would only waste airtime.
	silencesBeforeProbing = 16
)

// builder lays out one turn.
type builder struct {
	*Endpoint
	turn   Turn
	header header
	ack    acknowledgement
	demand backlogCode
	frames []draft
}

// draft is a frame that lacks only its counter and the time remaining after it.
type draft struct {
	channel int
	rate    phy.Rate
	end     time.Duration // since the turn's start
	body    body
}

// greet lays out a turn that carries no part of the streams.
func (b *builder) greet() {
	for _, i := range b.turn.Channels {
		b.add(i, lowestRate, body{control: b.turn.Control}, b.overhead())
	}
}

func (b *builder) converse() {
	p, before := b.peer, b.exchange
	b.undo.conversed, b.undo.next = true, p.out.next
	for i := range b.channels {
		b.channels[i].settle(&p.out, before.answered)
	}
	p.out.doubtful.absorb(&p.out.latest)
	p.floor = p.highest
	b.exchange = exchange{}
	if !before.heard {
		b.exchange.silences = before.silences + 1
	}
	if b.exchange.silences >= missesBeforeAnchor {
		// New traffic would only pile up, past the reach of the queue's bounds, for a peer that is away.
		p.out.lost.absorb(&p.out.doubtful)
	}
	// After a silence the peer may have restarted, and could not open a short frame.
	b.header.long, b.header.echo = !before.heard, p.highest
	b.ack, b.demand = p.in.acknowledgement(), encodeBacklog(b.backlog())

	speeds, total := make([]float64, len(b.turn.Channels)), 0.0
	for n, i := range b.turn.Channels {
		speeds[n] = b.channels[i].speed(b.channels[i].trafficRate(), len(b.turn.Control))
		total += speeds[n]
	}
	for n, i := range b.turn.Channels {
		b.fill(i, b.share(speeds[n], total))
		total -= speeds[n]
	}
	for i := range b.channels {
		b.channels[i].disturbed = false
	}
}

// share returns how much traffic a channel of the given speed should take, for it to finish with
// those still to be filled. total is their speed and its own together.
func (b *builder) share(speed, total float64) int {
	if b.turn.Kind != Data && b.turn.Kind != Ack || b.exchange.silences >= silencesBeforeProbing {
		return 0
	}
	waiting := float64(b.backlog() - b.peer.out.latest.length())
	if b.queue.source != nil || waiting >= total*b.turn.Airtime.Seconds() {
		return math.MaxInt
	}
	return max(leastShare, int(math.Ceil(waiting*speed/total)))
}

// overhead returns the size of a frame with no islands and no traffic.
func (b *builder) overhead() int {
	return b.header.size() + fixedBodySize + len(b.turn.Control) + tagSize
}

// fill lays out one channel's frames, with at most the given bytes of traffic.
func (b *builder) fill(i, traffic int) {
	c := &b.channels[i]
	rate, left := c.trafficRate(), b.turn.Airtime
	first := len(b.frames)

	var anchor *load
	if c.needsAnchor() && rate != lowestRate {
		smallest := b.overhead() + chunkHeaderSize + anchorTraffic
		reserve := phy.Airtime(c.width, lowestRate, smallest)
		if left < reserve+phy.Airtime(c.width, rate, smallest) {
			rate = lowestRate
		} else if l := b.load(c, phy.Capacity(c.width, lowestRate, reserve), &traffic); len(l.body.chunks) > 0 {
			anchor, left = &l, left-reserve
		}
	}

	longest := c.longestFrame(rate, b.overhead()+chunkHeaderSize)
	for len(b.frames)-first < maxTurnFrames/len(b.turn.Channels)-1 && left > 0 {
		// Equal frames leave no stub too short to use.
		airtime := left / ((left + longest - 1) / longest)
		l := b.load(c, phy.Capacity(c.width, rate, airtime), &traffic)
		if len(l.body.chunks) == 0 {
			break
		}
		left -= b.addLoad(i, rate, l)
	}

	switch {
	case anchor != nil:
		b.addLoad(i, lowestRate, *anchor)
	case len(b.frames) == first:
		rate = c.controlRate()
		if b.turn.Kind == RTS || b.turn.Kind == CTS {
			rate = lowestRate
		}
		b.addLoad(i, rate, b.load(c, phy.Capacity(c.width, rate, left), new(int)))
	}
}

// load is the body of a frame, with the frame's size and first piece of traffic.
type load struct {
	body  body
	size  int
	first span
}

// load fills a frame of at most the given size, and takes what it carries off traffic.
func (b *builder) load(c *channel, capacity int, traffic *int) load {
	l := load{size: b.overhead(), body: body{control: b.turn.Control, snr: c.measured, disturbed: c.disturbed, backlog: b.demand}}
	room := capacity - l.size
	if *traffic > 0 {
		room = (room - chunkHeaderSize - anchorTraffic) / 2
	}
	var islandBytes int
	l.body.ack, islandBytes = b.ack.within(room)
	l.size += islandBytes

	for *traffic > 0 && capacity > l.size+chunkHeaderSize {
		piece, again := b.peer.out.take(min(*traffic, capacity-l.size-chunkHeaderSize), &b.queue)
		if piece.length() == 0 {
			break
		}
		if len(l.body.chunks) == 0 {
			l.first = piece
		}
		l.body.chunks = append(l.body.chunks, chunk{piece.start, b.peer.out.bytes(piece)})
		l.size += chunkHeaderSize + piece.length()
		*traffic -= piece.length()
		b.sent.bytes += uint64(piece.length())
		if again {
			b.sent.resent += uint64(piece.length())
		}
	}
	return l
}

func (b *builder) addLoad(i int, rate phy.Rate, l load) time.Duration {
	b.channels[i].lastTurn = append(b.channels[i].lastTurn, sentFrame{rate, l.first})
	return b.add(i, rate, l.body, l.size)
}

// add puts a frame after the others of its channel, and returns its airtime.
func (b *builder) add(i int, rate phy.Rate, contents body, size int) time.Duration {
	airtime := phy.Airtime(b.channels[i].width, rate, size)
	d := draft{channel: i, rate: rate, end: airtime, body: contents}
	if n := len(b.frames); n > 0 && b.frames[n-1].channel == i {
		d.end += b.frames[n-1].end
	}
	b.frames = append(b.frames, d)
	return airtime
}

func (b *builder) seal() []Outgoing {
	var length time.Duration
	for _, d := range b.frames {
		length = max(length, d.end)
	}
	var listener sessionID
	if b.peer != nil {
		listener = b.peer.id
	}
	outgoing := make([]Outgoing, len(b.frames))
	var plain []byte
	for n, d := range b.frames {
		d.body.remaining = length - d.end
		plain = d.body.append(plain[:0])
		b.header.counter = b.session.next
		b.session.next++
		outgoing[n] = Outgoing{d.channel, d.rate, b.session.sealer.seal(b.header, route{d.channel, listener}, plain)}
	}
	b.sent.frames += uint64(len(outgoing))
	return outgoing
}
