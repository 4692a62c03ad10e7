// Package phy is the OFDM modem. A Modulator turns frames into samples, on any number of channels
// at once, and a Demodulator finds them again in a stream of samples.
//
// The air format scales with the width of the channel and does not depend on the sample rate of
// either radio. docs/modem.md describes it.
package phy

// formatVersion is that of the air format. Frames of any other version are ignored.
const formatVersion = 1

// MaxPayload is the most bytes that one frame carries.
const MaxPayload = 1<<lengthBits - 1

// Times in the air format are counted in chips. A chip lasts one over the channel's width.
const (
	bodyChips   = 64 // so carriers are a 64th of the width apart
	prefixChips = 8
	symbolChips = prefixChips + bodyChips
	rampChips   = 8 // at each end of a frame, for the transmit filter to ring in
)

// The parts of a frame that do not depend on its rate.
const (
	trainingSymbols = 2
	headerSymbols   = 2
	leadSymbols     = trainingSymbols + headerSymbols
	dataCarriers    = 52
	lengthBits      = 12
	checksumBytes   = 4
	tailBits        = 6 // return the convolutional encoder to state zero
)
