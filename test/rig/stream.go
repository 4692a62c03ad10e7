//go:build linux

package rig

import (
	"slices"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/radio"
)

const (
	sampleBytes = 2
	// emitAhead is how far ahead of time a burst is put on the air, so that listeners find it
	// there. A burst that is cut short overruns by as much.
	emitAhead = 8 * time.Millisecond
	// maxSent bounds what State keeps of a burst.
	maxSent = 4 << 20
)

// converter counts the bytes that pass through a device's converter, whose clock never waits. When
// the buffer is full or empty the count stands still, and that is a shortfall.
type converter struct {
	rate       radio.Hz
	epoch      time.Duration // when byte zero would have passed, had there been no shortfall
	count      int64
	short      bool
	shortfalls uint32
}

func (c *converter) at(position int64) time.Duration {
	return c.epoch + c.rate.Duration(position/sampleBytes)
}

// run brings the count up to now, but not past limit, and reports whether it was held back.
func (c *converter) run(now time.Duration, limit int64) bool {
	due := c.rate.Samples(now-c.epoch) * sampleBytes
	limit = max(limit, c.count)
	if due <= limit {
		c.short = c.short && due <= c.count
		c.count = max(c.count, due)
		return false
	}
	if !c.short || limit > c.count {
		c.shortfalls++
	}
	c.short, c.count = true, limit
	c.epoch = now - c.rate.Duration(limit/sampleBytes)
	return true
}

// receiver is a stream of samples to the host, which leaves the device in whole blocks.
type receiver struct {
	converter
	block, buffer int64
	delivered     int64
	stretches     []stretch // of the bytes from delivered on
}

// stretch is a run of consecutive samples at one frequency, which lasts until the next begins.
type stretch struct {
	from   int64
	start  time.Duration
	center radio.Hz
}

func newReceiver(s Settings, now time.Duration, block, buffer int64) *receiver {
	return &receiver{converter: converter{rate: s.SampleRate, epoch: now}, block: block, buffer: buffer, stretches: []stretch{{0, now, s.Center}}}
}

// mark notes that samples from the present count on are at center.
func (r *receiver) mark(center radio.Hz) {
	last := &r.stretches[len(r.stretches)-1]
	next := stretch{r.count, r.at(r.count), center}
	switch {
	case last.from == r.count:
		*last = next
	case r.short || last.center != center:
		r.stretches = append(r.stretches, next)
	}
}

// ready returns the count at which the next size bytes will have left the device.
func (r *receiver) ready(size int64) int64 { return roundUp(r.delivered+size, r.block) }

// deliver returns the stretches of the next size bytes, counted from the first of those.
func (r *receiver) deliver(size int64) []stretch {
	var parts []stretch
	for len(r.stretches) > 1 && r.stretches[1].from <= r.delivered {
		r.stretches = r.stretches[1:]
	}
	for _, s := range r.stretches {
		if skip := max(r.delivered-s.from, 0); s.from < r.delivered+size {
			parts = append(parts, stretch{s.from + skip - r.delivered, s.start + r.rate.Duration(skip/sampleBytes), s.center})
		}
	}
	r.delivered += size
	return parts
}

// transmitter is a HackRF's stream of samples from the host. It starts once the buffer is full,
// and sends only whole blocks.
type transmitter struct {
	converter
	started bool
	taken   int64  // bytes that the host has submitted
	unsent  []byte // the last of those, which are not on the air yet
}

func (t *transmitter) take(data []byte, now time.Duration) (end int64) {
	const fillTime = 800 * time.Microsecond // a full buffer at 40 MB/s
	t.taken += int64(len(data))
	t.unsent = append(t.unsent, data...)
	if !t.started && t.taken >= hackRFBuffer {
		t.started, t.epoch = true, now+fillTime
	}
	return t.taken
}

func (t *transmitter) emitted() int64  { return t.taken - int64(len(t.unsent)) }
func (t *transmitter) playable() int64 { return t.taken / hackRFBlock * hackRFBlock }

// accepted returns the count at which the buffer has room for the byte before end.
func (t *transmitter) accepted(end int64) int64 { return roundUp(end, hackRFBlock) - hackRFBuffer }

// starve forgets what is not in the device's buffer yet.
func (t *transmitter) starve() {
	emitted := t.emitted()
	t.taken = max(min(t.taken, t.count/hackRFBlock*hackRFBlock+hackRFBuffer), emitted)
	t.unsent = t.unsent[:t.taken-emitted]
}

func roundUp(n, step int64) int64 { return (n + step - 1) / step * step }

// advance brings the streams up to now. The caller holds the lock.
func (d *Device) advance(now time.Duration) {
	if r := d.rx; r != nil {
		limit := r.delivered + r.buffer
		for _, t := range d.queue {
			if t.in && d.wedged == nil {
				limit += t.size
			}
		}
		if r.run(now, limit) {
			r.mark(d.state.Center)
		}
	}
	if t := d.tx; t != nil && t.started {
		d.speak(now)
		t.run(now, t.playable())
	}
}

// speak puts a transmitter's samples on the air, up to the time until. The caller holds the lock.
func (d *Device) speak(until time.Duration) {
	t := d.tx
	if t == nil || !t.started {
		return
	}
	from := t.emitted()
	n := min(t.rate.Samples(until-t.epoch)*sampleBytes, t.playable()) - from
	if n <= 0 {
		return
	}
	piece := t.unsent[:n]
	t.unsent = t.unsent[n:]
	d.state.SentWith = d.state.Settings
	d.state.Sent = append(d.state.Sent, piece[:min(len(piece), maxSent-len(d.state.Sent))]...)
	if !slices.ContainsFunc(piece, func(b byte) bool { return b != 0 }) {
		return
	}
	err := d.mouth.ready(d.rig, airnet.AntennaChoice{Site: d.options.Site, SampleRate: t.rate, Format: radio.CS8})
	if err == nil {
		err = d.mouth.Emit(d.rig.ctx, d.state.Center, t.at(from), radio.Samples{Format: radio.CS8, Bytes: piece})
	}
	d.complain(err)
}

func (d *Device) complain(err error) {
	if err != nil && d.rig.ctx.Err() == nil {
		d.rig.t.Logf("rig: device %s: %v", d.options.Serial, err)
	}
}

// run completes the device's transfers as their times come.
func (d *Device) run() {
	timer := time.NewTimer(0)
	for {
		timer.Reset(d.step())
		select {
		case <-timer.C:
		case <-d.changed:
		case <-d.rig.ctx.Done():
			d.ear.close()
			d.mu.Lock()
			defer d.mu.Unlock()
			d.mouth.close()
			return
		}
	}
}

// step completes at most one transfer, and returns how long there will be nothing more to do.
func (d *Device) step() time.Duration {
	d.mu.Lock()
	now := d.now()
	if t := d.tx; t != nil && t.at(t.emitted()) < now+emitAhead/2 {
		d.speak(now + emitAhead)
	}
	d.advance(now)
	wait := time.Hour
	if t := d.tx; t != nil && t.started && t.emitted() < t.playable() {
		wait = emitAhead / 4
	}
	t, due := d.next()
	if t == nil || due > now {
		d.mu.Unlock()
		if t != nil {
			wait = min(wait, due-now)
		}
		return wait
	}
	d.queue = d.queue[1:]
	done := reply{status: transferCompleted, id: t.id}
	if !t.in {
		// Still locked, so that no later transfer's cancellation overtakes it.
		t.owner.completions <- done
		d.mu.Unlock()
		return 0
	}
	parts, front := d.rx.deliver(t.size), d.chip.frontEnd()
	front.Site, front.SampleRate = d.options.Site, d.rx.rate
	d.mu.Unlock()
	done.data = d.hear(front, parts, t.size)
	t.owner.completions <- done
	return 0
}

// next returns the first transfer and when it completes, or nil if as things stand it never will.
func (d *Device) next() (*transfer, time.Duration) {
	if len(d.queue) == 0 || d.wedged != nil {
		return nil, 0
	}
	switch t := d.queue[0]; {
	case t.in && d.rx != nil:
		return t, d.rx.when(d.rx.ready(t.size))
	case t.end > 0 && d.tx.accepted(t.end) <= 0:
		return t, 0
	case t.end > 0:
		return t, d.tx.when(d.tx.accepted(t.end))
	}
	return nil, 0
}

// when returns the time at which the count reaches position, or zero if it has.
func (c *converter) when(position int64) time.Duration {
	if c.count >= position {
		return 0
	}
	return c.at(position + sampleBytes)
}

func (d *Device) hear(front airnet.AntennaChoice, parts []stretch, size int64) []byte {
	// A transmitter whose goroutine is running late must not leave a hole in what is heard.
	for _, other := range d.rig.allDevices() {
		other.mu.Lock()
		other.speak(other.now())
		other.mu.Unlock()
	}
	data := make([]byte, size)
	err := d.ear.ready(d.rig, front)
	for i := len(parts) - 1; i >= 0 && err == nil; i-- {
		// What has sat in the device's buffer for longer than the air remembers is heard afresh.
		start := max(parts[i].start, d.now()-hwsim.History*9/10)
		err = d.ear.Hear(d.rig.ctx, parts[i].center, start, radio.Samples{Format: front.Format, Bytes: data[parts[i].from:size]})
		size = parts[i].from
	}
	d.complain(err)
	return data
}
