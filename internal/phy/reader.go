package phy

import (
	"encoding/binary"
	"math"
	"math/cmplx"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	// earlyChips puts the transform's window in the middle of the prefix, clear of the ringing and
	// echoes on both sides.
	earlyChips = prefixChips / 2
	// maxDrift is how many chips a frame may stray from where its preamble put it.
	maxDrift = 32
	// refitEvery is how many symbols pass between estimates of the channel. The first comes sooner.
	refitEvery = 16
	// The frequency is first tried at coarseTrials points, trialSpacing carriers apart, which spans
	// the detector's error.
	coarseTrials = 9
	trialSpacing = 1.0 / 6
)

// workspace is what the channels of a Demodulator use in turn.
type workspace struct {
	fft     *dsp.FFT
	decoder viterbi
	window  []complex64
	body    [bodyChips]complex64
	soft    []int16
	bytes   []byte
	seen    [leadSymbols]carriers // the channel's gains, as each known symbol shows them
}

func newWorkspace() *workspace {
	return &workspace{
		fft:    dsp.NewFFT(bodyChips),
		window: make([]complex64, oversampling*(bodyChips-1)+len(channelFilter)),
		bytes:  make([]byte, 0, 4*headerBytes),
	}
}

// reader reads one frame from a channel's signal, a symbol at a time.
type reader struct {
	*workspace
	signal *stream
	origin int64   // the sample from which the equaliser's timing counts
	offset float64 // frequency error, in carriers
	mixer  dsp.Mixer

	header
	equaliser   equaliser
	disturbance disturbance
	start       float64 // of the frame, in chips after origin
	snr         radio.DB
	symbol      int // the next one to read
}

// open reads the training symbols and the header, and reports whether there is a frame.
func (r *reader) open(s sighting) bool {
	r.origin = s.sample
	gains := (*[trainingSymbols]carriers)(r.seen[:])
	r.readTraining(gains, s.offset, s.delay)
	// The estimate is exact only for a small error, so it takes a second round.
	for _, trials := range []int{coarseTrials, 1} {
		r.readTraining(gains, r.offset+residualOffset(gains, trials), s.delay)
	}
	if !r.equaliser.begin(gains, s.delay) {
		return false
	}
	trained := r.equaliser
	if !r.readHeader() {
		return false
	}
	r.equaliser = trained
	r.start = trained.timing.value - prefixChips - rampChips
	for i := range gains {
		gains[i].undo(0, trained.timing.value-s.delay)
	}
	r.learnFromHeader()
	return true
}

// learnFromHeader reads the header's symbols again, now that they are as good as training.
func (r *reader) learnFromHeader() {
	e, known := &r.equaliser, encoder{data: r.pack(r.bytes)}
	e.trustFully()
	for r.symbol = trainingSymbols; r.symbol < leadSymbols; r.symbol++ {
		r.receive()
		e.sent.fill(headerRate, &known)
		e.follow()
		c64.MulConj(r.seen[r.symbol][:], e.received[:], e.sent[:])
	}
	e.measureNoise(&r.seen)
	r.snr = e.snr()
	e.refit(r.rate)
}

// readTraining tunes to a frequency error and measures the channel from each training symbol.
func (r *reader) readTraining(gains *[trainingSymbols]carriers, offset, delay float64) {
	r.offset = offset
	r.mixer.Tune(-radio.Hz(offset), oversampling*bodyChips)
	for symbol := range gains {
		r.transform(&gains[symbol], symbol, 0, delay)
		c64.MulConj(gains[symbol][:], gains[symbol][:], training[symbol][:])
	}
}

// residualOffset returns the frequency error, in carriers, that the training symbols still show.
// It delays one against the other, which is unambiguous, and turns it, which is precise. It
// overwrites gains.
func residualOffset(gains *[trainingSymbols]carriers, trials int) float64 {
	const radiansPerCarrier = carrierRadians * symbolChips
	change := &gains[1]
	c64.MulConj(change[:], gains[1][:], gains[0][:])
	var coarse, size float64
	var best carriers
	for trial := range trials {
		offset, undone := float64(trial-trials/2)*trialSpacing, *change
		undone.undo(radiansPerCarrier*offset, 2*offset)
		if s := magnitude(undone.sum()); s > size {
			coarse, size, best = offset, s, undone
		}
	}
	// Where echoes put the power to one side of the channel, the delay turns the sum as well.
	return coarse + cmplx.Phase(complex128(best.sum()))/(radiansPerCarrier-2*carrierRadians*best.centroid())
}

func (r *reader) readHeader() (ok bool) {
	r.soft = r.soft[:0]
	for r.symbol = trainingSymbols; r.symbol < leadSymbols; {
		r.soft = r.readSymbol(r.soft)
	}
	r.disturbance = disturbance{}
	r.header, ok = parseHeader(r.decoder.decode(r.bytes[:0], r.soft, headerBits))
	return ok
}

// readSymbol appends the soft bits of the next symbol.
func (r *reader) readSymbol(soft []int16) []int16 {
	e := &r.equaliser
	r.receive()
	e.guess()
	e.follow()
	r.disturbance.note(&e.misses, e.noise+harmlessNoise*e.gain.energy()/usedCarriers)
	soft = e.appendSoft(soft)
	if r.symbol++; r.symbol%refitEvery == refitEvery/2 {
		e.refit(e.rate)
	}
	return soft
}

// receive hands the equaliser the next symbol, at the phase and timing predicted for it.
func (r *reader) receive() {
	e := &r.equaliser
	e.step()
	e.sent.setPilots(r.symbol)
	r.transform(&e.received, r.symbol, e.phase.value, bounded(e.timing.value))
}

// bounded keeps a timing that has lost its frame near enough to find samples.
func bounded(delay float64) float64 {
	if !(math.Abs(delay) < maxDrift) {
		return math.Copysign(maxDrift, delay)
	}
	return delay
}

// windowStart returns the first sample that the transform of a symbol takes in, filter included.
func (r *reader) windowStart(symbol int, delay float64) int64 {
	chips := symbol*symbolChips - earlyChips
	return r.origin + int64(oversampling*chips-filterReach) + int64(math.Round(oversampling*delay))
}

func (r *reader) transform(dst *carriers, symbol int, phase, delay float64) {
	start := r.windowStart(symbol, delay)
	r.mixer.MoveTo(start)
	r.mixer.Mix(r.window, r.signal.from(start)[:len(r.window)])
	decimate(r.body[:], r.window, channelFilter)
	dst.analyze(r.body[:], r.fft)
	dst.undo(phase, earlyChips+delay-math.Round(oversampling*delay)/oversampling)
}

// ready reports whether the signal holds all of the next symbol.
func (r *reader) ready() bool {
	delay := bounded(r.equaliser.timing.value + r.equaliser.timing.rate)
	return r.windowStart(r.symbol, delay)+int64(len(r.window)) <= r.signal.end()
}

func (r *reader) done() bool { return r.symbol == leadSymbols+r.rate.payloadSymbols(r.length) }

// end returns the end of the frame, in chips after origin.
func (r *reader) end() float64 {
	return bounded(r.equaliser.timing.value) - prefixChips - rampChips + float64(frameChips(r.rate.payloadSymbols(r.length)))
}

// decode appends the payload to dst if its checksum holds.
func (r *reader) decode(dst []byte, soft []int16) (_ []byte, intact bool) {
	start := len(dst)
	dst = r.decoder.decode(dst, soft, 8*(r.length+checksumBytes))
	whiten(dst[start:])
	end := start + r.length
	if checksum(dst[start:end]) != binary.BigEndian.Uint32(dst[end:]) {
		return dst[:start], false
	}
	return dst[:end], true
}
