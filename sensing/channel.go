package sensing

import (
	"math"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Silence is the level reported for no power at all, and for a floor that is not yet known.
const Silence radio.DB = -200

const (
	// trimmedTail is how many standard deviations low the floor may lie, for being learned with the
	// top of the noise cut off.
	trimmedTail = 0.18
	// edgeAlarms is the share of the false alarms that each edge may add.
	edgeAlarms = 0.01
)

// Reading is the verdict on one channel in one window. Levels are relative to full scale.
type Reading struct {
	// State is Busy if Power exceeds Threshold. It is Unknown, in place of Free, if the samples
	// were clipped, and whatever the power if they were dead or broken or the floor is not known.
	State mac.State
	// Power is the power in the channel, not counting the DC spike and spurs.
	Power radio.DB
	// Floor is the power of the channel's noise.
	Floor     radio.DB
	Threshold radio.DB
	// Protected is the lowest SNR at which both error rates can be kept. If it is above that of
	// the Requirement, the noise is too uncertain or the window too short: P_FA is then kept, and
	// P_MD is not. It is zero while the floor is not known.
	Protected radio.DB
	// Rise is zero unless the whole passband has stayed above the floor for the last 16 windows or
	// more, and is then the least that any part rose. A wideband primary does that, and so do a higher
	// gain and an antenna that was plugged in. They cannot be told apart, so the floor stays.
	Rise radio.DB
	// Span says when the samples were taken. Only a Sensor's Sense and Peek set it.
	Span radio.Span
}

// channel judges one channel against the floor of its cells.
type channel struct {
	bins  binRange
	core  *cell
	edges []*cell

	// noise is the power of the channel's noise, per unit of the core's level.
	noise float64
	// shares scale each bin so that a spur counts for no more than the noise under it.
	shares []float32
	// edgeLift raises an edge's level to the core's, where a filter has taken its noise away.
	edgeLift [2]float64
	limits   limits

	floorLevel, thresholdLevel cachedLevel
}

// limits are the thresholds for windows of some number of frames, in units of a cell's level.
type limits struct {
	frames     int
	core, edge float64
	protected  radio.DB
}

func newChannel(bins binRange) *channel {
	edge := int(math.Round(float64(bins.len()) * (1 - coreShare) / 2))
	if bins.len() < 2*fewestChannelBins {
		edge = 0
	}
	c := &channel{bins: bins, core: newCell(binRange{bins.low + edge, bins.high - edge}, coreCell), shares: make([]float32, bins.len())}
	if edge > 0 {
		c.edges = []*cell{
			newCell(binRange{bins.low, c.core.low}, edgeCell),
			newCell(binRange{c.core.high, bins.high}, edgeCell),
		}
	}
	return c
}

// follow brings the channel up to date after the floor has been reviewed.
func (c *channel) follow(f *floor, r Requirement) {
	e := f.envelope
	for i := range c.shares {
		if c.shares[i] = 1; e.isSpur[c.bins.low+i] {
			c.shares[i] = min(1, e.noise[c.bins.low+i]/e.heard[c.bins.low+i])
		}
	}
	c.noise = mean(c.core.of(e.noise)) * float64(c.bins.len()) / c.core.level
	for i, edge := range c.edges {
		c.edgeLift[i] = max(1, mean(c.core.of(e.noise))/mean(edge.of(e.noise)))
	}
	c.limits = c.limitsFor(f.frameCount, f, r)
}

func (c *channel) limitsFor(frames int, f *floor, r Requirement) limits {
	spread := c.core.spread()
	scale := f.binVariance(frames) / f.binVariance(f.frameCount)
	law := noiseLaw{
		variance:    c.core.variance * scale,
		uncertainty: spread*spread - c.core.variance + c.core.levelVariance,
		bias:        trimmedTail * math.Sqrt(c.core.variance),
	}
	// lift is how far a primary of SNR 1 that fills the channel raises the core's energy.
	lift := min(1, c.noise*float64(f32.Sum(c.core.weights))/float64(c.bins.len()))
	l := limits{frames: frames, core: law.threshold(r, f.snr*lift)}
	l.protected = radio.Decibels(law.weakest(r.MissedDetection, law.alarmLimit(r.FalseAlarm)) / lift)

	for _, edge := range c.edges {
		// The edges may add little to the false alarms. They can afford that, since a primary that
		// fits in one has all its power there.
		sigma := edge.spread()
		edgeLaw := noiseLaw{variance: sigma * sigma * max(scale, 1), uncertainty: edge.levelVariance}
		crowding := float64(c.bins.len()) / float64(edge.len())
		l.edge = max(l.edge, edgeLaw.alarmLimit(r.FalseAlarm*edgeAlarms), 1+(l.core-1)*crowding)
	}
	return l
}

// judge compares one window with the floor, scaled by gain.
func (c *channel) judge(spectrum []float32, l limits, gain float64, e *envelope) Reading {
	floor := c.noise * c.core.level * gain
	ratio := c.core.energy(spectrum) / (c.core.level * gain)
	for i, edge := range c.edges {
		if over := edge.energy(spectrum) / (edge.level * c.edgeLift[i] * gain * l.edge); over > 1 && !c.spillsInto(edge, spectrum, e) {
			ratio = max(ratio, l.core*math.Nextafter(1, 2), 1+(over*l.edge-1)*float64(edge.len())/float64(c.bins.len()))
		}
	}
	r := c.unknown(floor, l)
	r.State = mac.Free
	power := floor * ratio
	if ratio > l.core {
		r.State = mac.Busy
		// The core speaks for the whole channel only while that is flat, as noise is.
		if whole := float64(f32.DotProduct(c.shares, c.bins.of(spectrum))); whole > floor*l.core {
			power = whole
		}
	}
	r.Power = level(power)
	return r
}

// unknown returns a Reading with no state or power yet.
func (c *channel) unknown(floor float64, l limits) Reading {
	return Reading{Floor: c.floorLevel.of(floor), Threshold: c.thresholdLevel.of(floor * l.core), Protected: l.protected}
}

// spillsInto reports whether the power in one of the channel's edges is a neighbour's: the
// spectrum just outside is stronger, or goes on at much the same level.
func (c *channel) spillsInto(edge *cell, spectrum []float32, e *envelope) bool {
	excess := func(r binRange) float64 {
		var sum, bins float64
		for k := max(r.low, 0); k < min(r.high, len(spectrum)); k++ {
			if !e.isSpur[k] {
				sum, bins = sum+float64(spectrum[k]-e.noise[k]), bins+1
			}
		}
		return sum / max(bins, 1)
	}
	outward := edge.len()
	if edge.low < c.core.low {
		outward = -outward
	}
	inside := excess(edge.binRange)
	near := excess(binRange{edge.low + outward, edge.high + outward})
	far := excess(binRange{edge.low + 2*outward, edge.high + 2*outward})
	return near > 4*inside || min(near, far) > inside/4
}

// cachedLevel spares the logarithm of a power that seldom changes.
type cachedLevel struct {
	power float64
	level radio.DB
}

func (c *cachedLevel) of(power float64) radio.DB {
	if power != c.power || power == 0 {
		c.power, c.level = power, level(power)
	}
	return c.level
}

// level returns a power in decibels, no lower than Silence.
func level(power float64) radio.DB {
	if !(power > 0) || math.IsInf(power, 0) {
		return Silence
	}
	return max(radio.DB(10/math.Ln10*math.Log(power)), Silence) // twice as fast as math.Log10
}
