package port

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"sync"
)

const (
	// GeneratedSize is the size of a generated packet: its stream, its number, and bytes that
	// follow from those.
	GeneratedSize = 256
	// verifierMemory is how many packets back a duplicate can be told from a straggler.
	verifierMemory = 1 << 16
)

// Generator makes packets that a Verifier can check with no other knowledge.
type Generator struct {
	stream, next uint64
	packet       [GeneratedSize]byte
}

// NewGenerator returns a generator of the given stream. A sender that restarts must pick another
// stream, or its packets count as duplicates.
func NewGenerator(stream uint64) *Generator { return &Generator{stream: stream} }

// Next returns the next packet, which is valid until the next call. It suits link.Config.Source.
func (g *Generator) Next() []byte {
	generate(&g.packet, g.stream, g.next)
	g.next++
	return g.packet[:]
}

func generate(packet *[GeneratedSize]byte, stream, number uint64) {
	binary.BigEndian.PutUint64(packet[0:], stream)
	binary.BigEndian.PutUint64(packet[8:], number)
	random := rand.NewPCG(stream, number)
	for word := range slices.Chunk(packet[16:], 8) {
		binary.BigEndian.PutUint64(word, random.Uint64())
	}
}

// Tally is what a Verifier has seen. Each packet is in one of the first four counts.
type Tally struct {
	Intact, Corrupt, Duplicated, OutOfOrder uint64
	// Skipped counts the numbers passed over, which only a restart should cause.
	Skipped uint64
	// Bytes is the size of the intact packets.
	Bytes uint64
}

// Verifier checks generated packets. Its zero value is ready, and safe across goroutines.
type Verifier struct {
	mu           sync.Mutex
	tally        Tally
	stream, next uint64
	seen         [verifierMemory]bool // by number, for those just before next
}

// Check counts one packet. It suits link.Config.Deliver.
func (v *Verifier) Check(packet []byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	stream, number, ok := identify(packet)
	if !ok {
		v.tally.Corrupt++
		return
	}
	if v.tally.Intact == 0 || stream != v.stream {
		v.stream, v.next = stream, number
		clear(v.seen[:])
	}
	seen := &v.seen[number%verifierMemory]
	switch {
	case number >= v.next:
		for back := range min(number-v.next, verifierMemory) {
			v.seen[(number-1-back)%verifierMemory] = false
		}
		v.tally.Skipped += number - v.next
		v.tally.Intact++
		v.tally.Bytes += GeneratedSize
		v.next, *seen = number+1, true
	case v.next-number > verifierMemory:
		v.tally.OutOfOrder++
	case *seen:
		v.tally.Duplicated++
	default:
		v.tally.OutOfOrder++
		*seen = true
	}
}

func identify(packet []byte) (stream, number uint64, ok bool) {
	if len(packet) != GeneratedSize {
		return 0, 0, false
	}
	stream, number = binary.BigEndian.Uint64(packet), binary.BigEndian.Uint64(packet[8:])
	var want [GeneratedSize]byte
	generate(&want, stream, number)
	return stream, number, bytes.Equal(packet, want[:])
}

// Tally returns the counts so far.
func (v *Verifier) Tally() Tally {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.tally
}
