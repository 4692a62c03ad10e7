package link

import (
	"bytes"
	"time"
)

// queue holds the packets that have not begun to be sent. They are the only ones that may be
// dropped for lack of room or time.
type queue struct {
	maxBytes int
	maxDelay time.Duration
	source   func() []byte

	packets []queued
	bytes   int // as the packets would lie in the stream
}

type queued struct {
	packet []byte
	at     time.Duration
}

// push copies the packet in, if there is room. An empty queue has room for any one packet.
func (q *queue) push(now time.Duration, packet []byte) bool {
	size := lengthSize + len(packet)
	if q.bytes > 0 && q.bytes+size > q.maxBytes {
		return false
	}
	q.packets = append(q.packets, queued{bytes.Clone(packet), now})
	q.bytes += size
	return true
}

// expire drops the packets that have waited too long, and returns how many.
func (q *queue) expire(now time.Duration) (dropped uint64) {
	for len(q.packets) > 0 && now-q.packets[0].at > q.maxDelay {
		q.pop()
		dropped++
	}
	return dropped
}

// pop returns the oldest packet or, failing that, one from the source.
func (q *queue) pop() (packet []byte, ok bool) {
	if len(q.packets) == 0 {
		if q.source == nil {
			return nil, false
		}
		return q.source(), true
	}
	packet = q.packets[0].packet
	q.packets[0] = queued{}
	q.packets = q.packets[1:]
	q.bytes -= lengthSize + len(packet)
	return packet, true
}
