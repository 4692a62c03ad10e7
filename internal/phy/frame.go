package phy

import "github.com/cogmac/cogmac/radio"

// Frame is a payload to send on one channel.
type Frame struct {
	// Band is the channel, relative to the radio's centre frequency.
	Band    radio.Band
	Rate    Rate
	Payload []byte
}

// Reception is a frame whose header was decoded.
type Reception struct {
	// Channel is an index into the bands given to NewDemodulator.
	Channel int
	// Start and End bound the frame's Airtime, in samples since the last Reset. Start is negative
	// if listening began just after the frame did. A frame that is cut off by another ends where that starts.
	Start, End int64
	Rate       Rate
	// Payload is nil unless the frame is Intact. It is valid until the next call of Push.
	Payload []byte
	// Intact reports whether the payload's checksum held.
	Intact bool
	// Disturbed reports that the channel got clearly worse after the header: a primary returned,
	// samples were lost, or the sender was cut off. The loss of such a frame says nothing of its rate.
	Disturbed bool
	// SNR is the in-channel signal-to-noise ratio during the preamble and header.
	SNR radio.DB
	// FrequencyError is how far above the channel's centre the frame arrived.
	FrequencyError radio.Hz
}
