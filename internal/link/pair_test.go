package link

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

const testWidth = 200 * radio.KHz

var testKey = keyOf(bytes.Repeat([]byte{0x42}, keySize))

// station is an endpoint and what it has delivered.
type station struct {
	*Endpoint
	got [][]byte
}

func newStation(seed byte, changes ...func(*Config)) *station {
	s := &station{}
	config := Config{
		Pair: "test", Key: testKey, Random: rand.NewChaCha8([32]byte{seed}),
		Deliver: func(packet []byte) { s.got = append(s.got, packet) },
	}
	for i := range 5 {
		config.Channels = append(config.Channels, radio.Band{Center: 915*radio.MHz + radio.Hz(i)*testWidth, Width: testWidth})
	}
	for _, change := range changes {
		change(&config)
	}
	s.Endpoint = New(config)
	return s
}

// saturated supplies numbered packets without end.
func saturated(c *Config) {
	n := 0
	c.Source = func() []byte { n++; return numbered(n, 1000) }
}

func numbered(n, size int) []byte {
	packet := bytes.Repeat([]byte{byte(n)}, max(size, 4))
	binary.BigEndian.PutUint32(packet, uint32(n))
	return packet
}

// flight is a frame on the air.
type flight struct {
	Outgoing
	kind Kind
	end  time.Duration // since the turn's start
}

// pair runs exchanges between two stations, as a node does.
type pair struct {
	t        testing.TB
	tx, rx   *station
	now      time.Duration
	channels []int
	airtime  time.Duration // of each turn
	snr      radio.DB
	// air may damage a frame.
	air func(f flight, heard *phy.Reception)
}

func newPair(t testing.TB, txChanges ...func(*Config)) *pair {
	return &pair{t: t, tx: newStation(1, txChanges...), rx: newStation(2), channels: []int{0}, airtime: 200 * time.Millisecond, snr: 25}
}

func (p *pair) build(from *station, kind Kind) []Outgoing {
	p.t.Helper()
	frames, err := from.Build(p.now, Turn{Kind: kind, Channels: p.channels, Airtime: p.airtime, Control: []byte("plan")})
	if err != nil {
		p.t.Fatal(err)
	}
	return frames
}

func intact(f Outgoing) phy.Reception {
	return phy.Reception{Rate: f.Rate, Payload: f.Bytes, Intact: true, SNR: 25}
}

// turn sends a turn, and returns the last frame that the listener could open.
func (p *pair) turn(from, to *station, kind Kind) (last Incoming, heard bool) {
	p.t.Helper()
	ends := map[int]time.Duration{}
	var length time.Duration
	for _, f := range p.build(from, kind) {
		ends[f.Channel] += phy.Airtime(testWidth, f.Rate, len(f.Bytes))
		length = max(length, ends[f.Channel])
		reception := intact(f)
		reception.SNR, reception.Intact = p.snr, p.snr >= f.Rate.SNR()
		if p.air != nil {
			p.air(flight{f, kind, ends[f.Channel]}, &reception)
		}
		if incoming, err := to.Open(p.now, f.Channel, reception); err == nil {
			last, heard = incoming, true
		}
	}
	if length > p.airtime {
		p.t.Fatalf("a turn of %v lasts %v", p.airtime, length)
	}
	p.now += length
	return last, heard
}

// exchange reports whether the transmitter's turn was acknowledged.
func (p *pair) exchange() bool {
	p.t.Helper()
	incoming, heard := p.turn(p.tx, p.rx, Data)
	if !heard {
		return false
	}
	kind := Ack
	if !incoming.Fresh {
		kind = Challenge
	}
	incoming, _ = p.turn(p.rx, p.tx, kind)
	return incoming.Fresh
}

func (p *pair) run(exchanges int) {
	p.t.Helper()
	for range exchanges {
		p.exchange()
	}
}

// connect runs the handshake and one ordinary exchange.
func (p *pair) connect() *pair {
	p.t.Helper()
	if p.exchange() || !p.exchange() {
		p.t.Fatal("the handshake did not take exactly one extra exchange")
	}
	return p
}

func loseShare(share float64, seed uint64) func(flight, *phy.Reception) {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(_ flight, heard *phy.Reception) { heard.Intact = heard.Intact && random.Float64() >= share }
}
