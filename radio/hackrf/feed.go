package hackrf

import (
	"slices"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// feed hands one burst to the library, a transfer at a time.
type feed struct {
	rate radio.Hz

	mu      sync.Mutex
	encoded []byte
	left    []byte // the part of encoded that is still to go
	zeros   int    // how many bytes of silence are to go before it
	window  radio.Span
	begun   bool
	// sent is the latest that what has been handed over can be on the air.
	sent radio.Span
}

func (f *feed) load(burst radio.Burst) {
	f.mu.Lock()
	defer f.mu.Unlock()
	size := len(burst.Samples) * sampleBytes
	f.encoded = slices.Grow(f.encoded[:0], size)[:size]
	dsp.Encode(radio.Samples{Format: radio.CS8, Bytes: f.encoded}, burst.Samples)
	f.left, f.window, f.begun, f.sent = f.encoded, burst.Window, false, radio.Span{}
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
	first := !f.begun
	start := max(now+duration(f.rate, f.zeros), f.sent.End)
	if first {
		f.begun = true
		// A HackRF has no timed start, so silence takes up the time to the window, and fills the packet.
		f.zeros = int(f.rate.Samples(max(f.window.Start-now-soonestStart, 0))) * sampleBytes
		f.zeros += -(f.zeros + len(f.left)) & (packetBytes - 1)
		start = now + latestStart + duration(f.rate, f.zeros)
	}
	// This is the last look at the clock before the samples are out of our hands.
	if len(f.left) == 0 || start+duration(f.rate, len(f.left)) > f.window.End {
		f.left = nil
		if !first {
			return 0
		}
		// The library tests an uninitialised variable if the stream ends on the first call.
		clear(buf[:packetBytes])
		return packetBytes
	}

	size := (f.zeros+len(f.left)-1)%len(buf) + 1
	silent := min(f.zeros, size)
	clear(buf[:silent])
	n := copy(buf[silent:size], f.left)
	if first {
		f.sent.Start = start
	}
	f.sent.End = start + duration(f.rate, len(f.left)) - duration(f.rate, len(f.left)-n)
	f.left, f.zeros = f.left[n:], f.zeros-silent
	return size
}
