package report

import "github.com/cogmac/cogmac/internal/config"

// Advise says what most likely keeps a link from coming up, from what has happened between two
// reports of one search.
func Advise(begin, now *Report) string {
	rejected := func(reason string) bool { return now.Link.RejectedFrames[reason] > begin.Link.RejectedFrames[reason] }
	silent := now.Bursts == begin.Bursts
	switch {
	case rejected("mismatch"):
		return "the peer is set up differently, and the log says how: compare role, mac.protocol and link.encrypt at both ends"
	case silent && now.RefusedBursts > begin.RefusedBursts:
		return "a rule under [transmit] forbids every burst, and the log says which"
	case silent && now.LateBursts > begin.LateBursts:
		return "every burst is late: lighten this host, or raise radio.slack at both ends"
	case silent && now.Role == config.Transmitter && now.sensings("free") == begin.sensings("free"):
		if now.sensings("unknown")-begin.sensings("unknown") > now.sensings("busy")-begin.sensings("busy") {
			return "the samples are clipped, lost or dead, so nothing is sent: check the radio's gains and its USB port"
		}
		return "no channel has been free, so nothing is sent: wait, or choose other channels"
	case silent && rejected("unproven"):
		return "the peer is heard, but no channel is free here to answer on: wait, or check the gains and the antenna"
	case rejected("unproven") || !silent && now.Role == config.Receiver:
		return "the peer is heard, but does not hear this node: check transmit.gain here, and the peer's status"
	case rejected("foreign"):
		return "only another pair's frames are heard: if they are the peer's, compare link.key_file, link.pair and the channels at both ends"
	case rejected("damaged"):
		return "frames are heard, but too poorly to decode: check the antennas, the gains and radio.ppm"
	case now.Role == config.Transmitter:
		return "nothing answers: check that the peer runs as a receiver, with the same key and channels; its status may say more"
	}
	return "nothing is heard: check that the peer runs as a transmitter, with the same channels; its status may say more"
}

// sensings counts the judgements of one state over all channels.
func (r *Report) sensings(state string) (n uint64) {
	for _, c := range r.Channels {
		if c.Sensing != nil {
			n += c.Sensing.Counts[state]
		}
	}
	return n
}
