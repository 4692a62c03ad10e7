package hwsim

import (
	"math"
	"slices"
	"sync"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// A neighbour is an emission that reaches past the edge of a listener's band, and so needs a filter.
// Filters are the dear part of hearing, so their number must not grow as senders times listeners.
// Each neighbour is resampled once, to a grid of true time that is dense enough to shift it in without
// aliases. A listener sums its neighbours on that grid, and filters the sum once.

// gridRate leaves out the skews, so that all radios of one kind share a grid.
func (n *Antenna) gridRate(e *emission) radio.Hz { return n.front.SampleRate + e.from.front.SampleRate }

// addNeighbours adds to n.sum, whose first sample is number first, what it holds of the emissions.
// It overwrites their list.
func (n *Antenna) addNeighbours(emissions []*emission, center radio.Hz, first int64) {
	for len(emissions) > 0 {
		rate := n.gridRate(emissions[0])
		sum, from := n.emptyGrid(rate, first)
		emissions = slices.DeleteFunc(emissions, func(e *emission) bool {
			if n.gridRate(e) != rate {
				return false
			}
			shift := e.band.Center - center
			n.addToGrid(sum, from, e, shift, oscillator(n.linkGain, shift, n.trueRate(), first, sum.start))
			return true
		})
		n.add(sum)
	}
}

// emptyGrid returns silence on the stretch of a grid that n.sum depends on, and the number of its
// first sample.
func (n *Antenna) emptyGrid(rate radio.Hz, first int64) (s signal, from int64) {
	ratio := float64(rate / n.trueRate())
	margin := cached(n.resamplers, rate, n.trueRate(), dsp.NewResampler).Margin() + 2
	zero, zeroPast := nearestSample(rate, n.TrueTime(0))
	elapsed, past := times(first, ratio)
	n.shifted = resize(n.shifted, int(float64(len(n.sum))*ratio)+2*margin)
	clear(n.shifted)
	return signal{samples: n.shifted, rate: rate, start: -(float64(margin) + zeroPast + past) / ratio}, zero + elapsed - int64(margin)
}

// addToGrid mixes an emission into s, whose first sample is the grid's number from.
func (n *Antenna) addToGrid(s signal, from int64, e *emission, shift radio.Hz, gain complex64) {
	resampler, mixer := cached(n.resamplers, e.band.Width, s.rate, dsp.NewResampler), n.mixer(shift, s.rate)
	ratio := float64(e.band.Width / s.rate)
	start, past := nearestSample(s.rate, e.span.Start)
	ringing := int64(math.Ceil(float64(resampler.Margin()) / ratio))
	begin, end := start-ringing, start+int64(float64(len(e.samples))/ratio)+ringing
	at, last := max(from, begin), min(from+int64(len(s.samples)), end)
	mixer.MoveTo(at - from)

	tiles := &e.from.tiles
	tiles.mu.Lock()
	defer tiles.mu.Unlock()
	for at < last {
		first := at - (at-begin)%tileLength
		tile, filled := tiles.find(tileKey{emission: e.serial, rate: s.rate, first: first})
		if !filled {
			resampler.At(tile, e.samples, (float64(first-start)-past)*ratio)
		}
		piece := tile[at-first : min(last-first, tileLength)]
		mixer.MixAdd(s.samples[at-from:], piece, gain)
		at += int64(len(piece))
	}
}

const (
	tileLength = 1024
	// tilesKept covers the few milliseconds by which listeners differ. One that lags further fills
	// its tiles again, and hears the same.
	tilesKept = 16
)

// tiles holds the stretches of an antenna's emissions that were last put on a grid.
type tiles struct {
	mu      sync.Mutex
	keys    [tilesKept]tileKey
	samples [tilesKept][]complex64
	oldest  int
}

type tileKey struct {
	emission uint64
	rate     radio.Hz
	first    int64 // on the grid
}

// find returns the tile for a key, and whether it has been filled. The caller holds the lock.
func (t *tiles) find(key tileKey) (tile []complex64, filled bool) {
	if i := slices.Index(t.keys[:], key); i >= 0 {
		return t.samples[i], true
	}
	i := t.oldest
	t.keys[i], t.samples[i], t.oldest = key, resize(t.samples[i], tileLength), (i+1)%tilesKept
	return t.samples[i], false
}
