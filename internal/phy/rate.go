package phy

import (
	"fmt"
	"math"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Rate is a modulation and a code rate. Zero is the slowest and most robust, and each one up is
// faster and needs more SNR.
type Rate uint8

// Rates is the number of rates, so that "for rate := range phy.Rates" visits them all. Functions
// that take a Rate panic on one that is not below it.
const Rates Rate = 8

type scheme struct {
	modulation     string
	bitsPerCarrier int
	// The code sends codedBits for every dataBits.
	dataBits, codedBits int
	snr                 radio.DB
}

var schemes = [Rates]scheme{
	{"BPSK", 1, 1, 2, 2},
	{"QPSK", 2, 1, 2, 5},
	{"QPSK", 2, 3, 4, 7.5},
	{"16-QAM", 4, 1, 2, 10.5},
	{"16-QAM", 4, 3, 4, 14},
	{"64-QAM", 6, 2, 3, 18.5},
	{"64-QAM", 6, 3, 4, 20},
	{"64-QAM", 6, 5, 6, 21.5},
}

// String names the modulation and the code rate: "16-QAM 3/4".
func (r Rate) String() string {
	if r >= Rates {
		return fmt.Sprintf("Rate(%d)", uint8(r))
	}
	s := schemes[r]
	return fmt.Sprintf("%s %d/%d", s.modulation, s.dataBits, s.codedBits)
}

// SNR returns the in-channel SNR at which r loses under 1% of 1500-byte frames in white noise.
func (r Rate) SNR() radio.DB { return schemes[r].snr }

// Efficiency returns the bits per second that r carries in each hertz, before a frame's overhead.
func (r Rate) Efficiency() float64 { return float64(r.bitsPerSymbol()) / symbolChips }

func (r Rate) bitsPerSymbol() int {
	s := schemes[r]
	return dataCarriers * s.bitsPerCarrier * s.dataBits / s.codedBits
}

// payloadSymbols returns how many symbols hold a payload with its checksum and tail.
func (r Rate) payloadSymbols(bytes int) int {
	bits := 8*(bytes+checksumBytes) + tailBits
	return (bits + r.bitsPerSymbol() - 1) / r.bitsPerSymbol()
}

func frameChips(payloadSymbols int) int {
	return 2*rampChips + (leadSymbols+payloadSymbols)*symbolChips
}

func chipsDuration(width radio.Hz, chips int) time.Duration {
	return time.Duration(math.Ceil(float64(chips) * float64(time.Second) / float64(width)))
}

// Airtime returns how long a frame with the given bytes of payload lasts on a channel of the given
// width. Nothing is radiated outside that time, and frames sent back to back need no gap.
func Airtime(width radio.Hz, rate Rate, bytes int) time.Duration {
	return chipsDuration(width, frameChips(rate.payloadSymbols(bytes)))
}

// Capacity returns the largest payload, up to MaxPayload, whose Airtime is at most limit. It
// returns zero if not even one byte fits.
func Capacity(width radio.Hz, rate Rate, limit time.Duration) int {
	if limit >= Airtime(width, rate, MaxPayload) {
		return MaxPayload
	}
	// Rounding can put the estimate one symbol out, so start above it and let Airtime's rule decide.
	symbols := (int(max(limit, 0).Seconds()*float64(width))-frameChips(0))/symbolChips + 1
	for symbols > 0 && chipsDuration(width, frameChips(symbols)) > limit {
		symbols--
	}
	return max(0, (symbols*rate.bitsPerSymbol()-tailBits)/8-checksumBytes)
}
