package link

import (
	"cmp"
	"crypto/rand"
	"io"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

// The bounds on the queue where Config sets none.
const (
	defaultQueueBytes = 256 << 10
	defaultQueueDelay = 5 * time.Second
)

// Config describes one end of a link. Both ends must agree on all down to Channels.
type Config struct {
	// Pair names the pair. Frames of other names are foreign, with or without a key.
	Pair string
	Key  Key
	// AuthenticateOnly leaves frames readable, for bands that forbid encryption.
	AuthenticateOnly bool
	// Channels are the channels that Build and Open index.
	Channels []radio.Band

	// Rate, if set, is used for all traffic in place of one that adapts.
	Rate *phy.Rate
	// QueueBytes and QueueDelay bound the packets waiting to be sent.
	QueueBytes int
	QueueDelay time.Duration
	// Source, if set, supplies a packet of at most maxPacket bytes whenever the queue is empty, so
	// the link is always saturated. The packet is copied. Source must not call the endpoint.
	Source func() []byte
	// Deliver, if set, is called from Open with each packet of the peer, which it may keep. It may
	// call Send, and must not block.
	Deliver func(packet []byte)

	// Random is for simulations that must repeat, in which each endpoint needs a different stream,
	// as from a rand.ChaCha8. It must never fail. Nil means crypto/rand, the only safe choice on air.
	Random io.Reader
}

// Endpoint is one end of a link. Build, Cancel and Open belong to one goroutine, and the other
// methods may be called from any.
type Endpoint struct {
	config Config
	keys   keying

	mu        sync.Mutex
	session   session
	peer      *peer // nil until one proves fresh
	strangers strangers
	queue     queue
	channels  []channel
	exchange  exchange
	sent      totals
	undo      *undo // set while the latest turn can be cancelled
	stats     Stats
}

// exchange is what has happened since our latest turn.
type exchange struct {
	heard    bool // a fresh frame was opened
	answered bool // its short header showed that the peer had heard that turn
	silences int  // how many turns before it, in a row, met with silence
}

type totals struct{ frames, bytes, resent uint64 }

// New returns an endpoint that knows no peer yet.
func New(config Config) *Endpoint {
	if config.Random == nil {
		config.Random = rand.Reader
	}
	// Without a secret, encryption would only hide frames from their owners.
	config.AuthenticateOnly = config.AuthenticateOnly || config.Key.IsZero()
	keys := newKeying(config.Key, config.Pair, config.Channels)
	e := &Endpoint{
		keys:      keys,
		config:    config,
		session:   newSession(keys, config.Random),
		strangers: newStrangers(len(config.Channels)),
		queue: queue{
			maxBytes: cmp.Or(config.QueueBytes, defaultQueueBytes),
			maxDelay: cmp.Or(config.QueueDelay, defaultQueueDelay),
			source:   config.Source,
		},
	}
	for _, band := range config.Channels {
		e.channels = append(e.channels, channel{width: band.Width, fixed: config.Rate})
	}
	return e
}

// Send queues a copy of the packet, and reports whether there was room. It never blocks.
func (e *Endpoint) Send(now time.Duration, packet []byte) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.Dropped.TooOld += e.queue.expire(now)
	switch {
	case len(packet) > maxPacket:
		e.stats.Dropped.TooBig++
	case !e.queue.push(now, packet):
		e.stats.Dropped.QueueFull++
	default:
		return true
	}
	return false
}

// MinAirtime returns the least Airtime that a turn may be given, when its narrowest channel has
// this width. Such a turn has room for one frame with no traffic, in the worst case: at the lowest
// rate, with a long header. Most are shorter, or carry traffic in the room left.
func MinAirtime(width radio.Hz, controlBytes int) time.Duration {
	return phy.Airtime(width, lowestRate, longHeaderSize+fixedBodySize+controlBytes+tagSize)
}

// Backlog returns how much airtime, beyond MinAirtime, a turn on these channels would need to
// carry all that we have waiting. It is zero if nothing is.
func (e *Endpoint) Backlog(channels []int, controlBytes int) time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.airtimeFor(e.backlog(), channels, controlBytes, (*channel).trafficRate)
}

// PeerBacklog is the peer's Backlog as it stood when the peer built its latest turn. It includes
// what that turn carried, which makes it a fair forecast for the next.
func (e *Endpoint) PeerBacklog(channels []int, controlBytes int) time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.peer == nil {
		return 0
	}
	return e.airtimeFor(e.peer.backlog, channels, controlBytes, (*channel).peerRate)
}

func (e *Endpoint) backlog() int {
	switch {
	case e.queue.source != nil:
		return window
	case e.peer == nil:
		return e.queue.bytes
	}
	return e.queue.bytes + e.peer.out.pending()
}

func (e *Endpoint) airtimeFor(bytes int, channels []int, controlBytes int, rate func(*channel) phy.Rate) time.Duration {
	if bytes == 0 || len(channels) == 0 {
		return 0
	}
	speed := 0.0
	for _, i := range channels {
		c := &e.channels[i]
		speed += c.speed(rate(c), controlBytes)
	}
	seconds := float64(bytes+chunkHeaderSize*len(channels)) / speed
	return time.Duration(min(seconds, maxAirtime.Seconds()) * float64(time.Second))
}
