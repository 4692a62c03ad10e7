package link

import (
	"encoding/binary"
	"io"
)

const (
	// echoReach is how many of our latest counters a stranger may echo. It keeps the chance that
	// a recorded frame echoes one by luck negligible, however long a session runs.
	echoReach = 1 << 14
	// maxRetired bounds the memory spent on former peers.
	maxRetired = 1024
)

// session is our own side of the conversation. It is drawn at random and owes nothing to a clock
// or a file: two runs would share a nonce only if they drew the same 64-bit name and overlapping
// stretches of a 62-bit range of counters.
type session struct {
	id     sessionID
	sealer sealer
	first  uint64 // the first counter
	next   uint64 // the next one to use
	// floor is the lowest counter that a stranger may echo. It rises whenever a peer is taken on,
	// so a frame that introduced a peer once cannot do it again.
	floor uint64
	// retired holds former peers. One that comes back never restarted, and so still holds its
	// streams with this session, which we have forgotten.
	retired map[sessionID]bool
}

func newSession(keys keying, random io.Reader) session {
	var seed [16]byte
	must(io.ReadFull(random, seed[:]))
	id := sessionID(binary.BigEndian.Uint64(seed[:]))
	// Counters start clear of zero, which echoes nothing, and too low ever to wrap.
	first := 1<<62 | binary.BigEndian.Uint64(seed[8:])>>2
	return session{id: id, sealer: keys.sealerOf(id), first: first, next: first, floor: first, retired: map[sessionID]bool{}}
}

// sent reports whether this session has used the counter.
func (s *session) sent(counter uint64) bool { return s.first <= counter && counter < s.next }

// provesFresh reports whether a stranger who echoes the counter must have spoken since we last
// took on a peer.
func (s *session) provesFresh(echo uint64) bool {
	return max(s.floor, s.next-echoReach) <= echo && echo < s.next
}

// peer is the session at the other end, once it has proved fresh, and our streams with it.
type peer struct {
	id     sessionID
	sealer sealer
	replayFilter

	out     outbox
	in      inbox
	backlog int // bytes that it had waiting when it built its latest turn
}
