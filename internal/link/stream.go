package link

import (
	"encoding/binary"
	"math"
	"slices"
)

// Packets travel as one stream of bytes, each behind its length. Frames carry any pieces of the
// stream, which gives aggregation and fragmentation at once, and lets a lost piece be cut anew for
// a lower rate or a shorter turn.
const (
	lengthSize = 2
	// window is how far a sender may run ahead of the first byte not acknowledged. It leaves no
	// doubt about an offset sent in offsetBits.
	window = 1 << (offsetBits - 2)
)

// maxPacket is the size of the largest packet.
const maxPacket = math.MaxUint16

// outbox is the sending end of the stream. It needs no timers: the nodes take turns, so whatever
// an acknowledgement leaves out was lost.
type outbox struct {
	base   uint64 // the offset of buffer[0], and the first byte not acknowledged
	buffer []byte
	next   uint64   // the first byte never sent
	ends   []uint64 // where each packet in the buffer ends

	// A byte sent and not acknowledged is in exactly one of these.
	lost     spans // an acknowledgement left it out
	doubtful spans // no acknowledgement has spoken of it
	latest   spans // it is in the latest turn
}

func (o *outbox) end() uint64 { return o.base + uint64(len(o.buffer)) }

// pending returns how many bytes still have to arrive.
func (o *outbox) pending() int {
	return int(o.end()-o.next) + o.lost.length() + o.doubtful.length() + o.latest.length()
}

func (o *outbox) bytes(s span) []byte { return o.buffer[s.start-o.base : s.end-o.base] }

// take returns the next piece to send, of at most n bytes. It is empty if there is none.
//
// Doubtful bytes go last, since it is often the acknowledgement that was lost.
func (o *outbox) take(n int, q *queue) (piece span, again bool) {
	again = true
	if len(o.lost) > 0 {
		piece = o.lost.take(n)
	} else if piece = o.takeNew(n, q); piece.length() > 0 {
		again = false
	} else if len(o.doubtful) > 0 {
		piece = o.doubtful.take(n)
	}
	o.latest.add(piece)
	return piece, again
}

func (o *outbox) takeNew(n int, q *queue) span {
	limit := min(o.next+uint64(n), o.base+window)
	for o.end() < limit {
		packet, ok := q.pop()
		if !ok {
			break
		}
		o.buffer = append(binary.BigEndian.AppendUint16(o.buffer, uint16(len(packet))), packet...)
		o.ends = append(o.ends, o.end())
	}
	piece := span{o.next, min(limit, o.end())}
	o.next = piece.end
	return piece
}

// takeBack undoes the latest turn, before which next was the first byte never sent.
func (o *outbox) takeBack(next uint64) {
	o.latest.remove(span{next, o.next})
	o.lost.absorb(&o.latest)
	o.next = next
}

// acknowledge applies what the peer has received, and returns how many packets that completes.
func (o *outbox) acknowledge(a acknowledgement) (packets int) {
	through := expand(a.through, offsetBits, o.base)
	if through < o.base || through > o.next {
		return 0
	}
	o.lost.absorb(&o.doubtful)
	o.lost.absorb(&o.latest)
	o.lost.remove(span{o.base, through})
	horizon := through
	for _, island := range a.islands {
		horizon = through + island.end
		o.lost.remove(span{through + island.start, horizon})
	}
	if a.partial {
		o.doubtful = append(o.doubtful, o.lost...)
		o.doubtful.remove(span{0, horizon})
		o.lost.remove(span{horizon, math.MaxUint64})
	}
	o.buffer, o.base = o.buffer[through-o.base:], through
	packets, _ = slices.BinarySearch(o.ends, through+1)
	o.ends = o.ends[packets:]
	return packets
}

// fate is what is known of a piece that was sent.
type fate uint8

const (
	unreported fate = iota
	arrived
	lost
)

func (o *outbox) fate(s span) fate {
	switch {
	case o.lost.overlaps(s):
		return lost
	case o.doubtful.overlaps(s) || o.latest.overlaps(s):
		return unreported
	}
	return arrived
}

// inbox is the receiving end of the stream.
type inbox struct {
	base    uint64 // the offset of buffer[0], where the next packet starts
	buffer  []byte
	through uint64 // the first byte missing
	islands spans  // what has arrived beyond it
}

// maxHoles bounds the bookkeeping, whatever a peer sends. A piece that would open one more hole is
// ignored, and so comes again.
const maxHoles = 4096

func (in *inbox) acknowledgement() acknowledgement {
	a := acknowledgement{through: in.through}
	for _, s := range in.islands[:min(len(in.islands), maxIslands+1)] {
		a.islands = append(a.islands, span{s.start - in.through, s.end - in.through})
	}
	return a
}

func (in *inbox) store(c chunk) {
	start := expand(c.offset, offsetBits, in.through)
	s := span{start, start + uint64(len(c.data))}
	beyond := s.start > in.through
	if s.end <= in.through || s.end > in.through+window || s.start >= s.end || beyond && len(in.islands) >= maxHoles {
		return
	}
	s.start = max(s.start, in.through)
	if missing := int(s.end-in.base) - len(in.buffer); missing > 0 {
		in.buffer = append(in.buffer, make([]byte, missing)...)
	}
	copy(in.buffer[s.start-in.base:], c.data[s.start-start:])
	in.islands.add(s)
	if in.islands[0].start == in.through {
		in.through = in.islands[0].end
		in.islands = slices.Delete(in.islands, 0, 1)
	}
}

// nextPacket returns the next packet, if all of it has arrived. The inbox never touches it again.
func (in *inbox) nextPacket() (packet []byte, ok bool) {
	ready := in.buffer[:in.through-in.base]
	if len(ready) < lengthSize {
		return nil, false
	}
	size := lengthSize + int(binary.BigEndian.Uint16(ready))
	if len(ready) < size {
		return nil, false
	}
	in.buffer, in.base = in.buffer[size:], in.base+uint64(size)
	return ready[lengthSize:size:size], true
}
