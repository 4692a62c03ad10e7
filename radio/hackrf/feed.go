package hackrf

import (
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// feed hands one burst to the library, a transfer at a time.
type feed struct {
	rate radio.Hz

	mu sync.Mutex
	// What is still to go is so many bytes of silence, then ready, then rest.
	zeros int
	ready []byte // the end of head
	rest  []complex64
	// head is the start of the burst, encoded beforehand because the library fills all its
	// transfers before it sends the first. Later ones are filled with time to spare.
	head   []byte
	window radio.Span
	begun  bool
	// sent is the latest that what has been handed over can be on the air.
	sent radio.Span
}

// load begins a burst, whose samples the feed keeps until unload.
func (f *feed) load(burst radio.Burst) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.head == nil {
		f.head = make([]byte, transferCount*transferBytes)
	}
	f.rest, f.window, f.begun, f.sent = burst.Samples, burst.Window, false, radio.Span{}
	f.ready = f.head[:min(len(f.head), len(f.rest)*sampleBytes)]
	f.encode(f.ready)
}

// unload lets go of the caller's samples, which a library that hangs might ask for much later.
func (f *feed) unload() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ready, f.rest = nil, nil
}

// encode fills dst from the start of rest.
func (f *feed) encode(dst []byte) {
	n := len(dst) / sampleBytes
	dsp.Encode(radio.Samples{Format: radio.CS8, Bytes: dst}, f.rest[:n])
	f.rest = f.rest[n:]
}

// span returns when the burst was on the air, given that the transmitter was off by stopped.
func (f *feed) span(stopped time.Duration) radio.Span {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.sent.End <= stopped {
		return f.sent
	}
	// Either the burst was cut short, or the radio started sooner than it might have.
	start := f.sent.Start - min(f.sent.End-stopped, latestStart-soonestStart)
	return radio.Span{Start: min(start, stopped), End: stopped}
}

// next fills the start of buf and returns how many bytes are to be sent, or 0 at the end.
//
// The odd-sized piece goes first. A transfer that was shortened stays short when receiving, and
// this way that only ever befalls the first of the four.
func (f *feed) next(buf []byte, now time.Duration) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	first, left := !f.begun, len(f.ready)+len(f.rest)*sampleBytes
	start := max(now+duration(f.rate, f.zeros), f.sent.End)
	if first {
		f.begun = true
		// A HackRF has no timed start, so silence takes up the time to the window, and fills the packet.
		f.zeros = int(f.rate.Samples(max(f.window.Start-now-soonestStart, 0))) * sampleBytes
		f.zeros += -(f.zeros + left) & (packetBytes - 1)
		start = now + latestStart + duration(f.rate, f.zeros)
	}
	// This is the last look at the clock before the samples are out of our hands.
	if left == 0 || start+duration(f.rate, left) > f.window.End {
		f.ready, f.rest = nil, nil
		if !first {
			return 0
		}
		// The library tests an uninitialised variable if the stream ends on the first call.
		clear(buf[:packetBytes])
		return packetBytes
	}

	size := (f.zeros+left-1)%len(buf) + 1
	silent := min(f.zeros, size)
	clear(buf[:silent])
	signal := buf[silent:size]
	copied := copy(signal, f.ready)
	f.encode(signal[copied:])
	f.zeros, f.ready = f.zeros-silent, f.ready[copied:]
	if first {
		f.sent.Start = start
	}
	f.sent.End = start + duration(f.rate, left) - duration(f.rate, left-len(signal))
	return size
}
