package lumps

import "github.com/cogmac/cogmac/radio"

// Slower returns the longer of each pair of latencies.
func Slower(a, b radio.Latency) radio.Latency {
	return radio.Latency{
		Delivery:   max(a.Delivery, b.Delivery),
		Retune:     max(a.Retune, b.Retune),
		ToTransmit: max(a.ToTransmit, b.ToTransmit),
		ToReceive:  max(a.ToReceive, b.ToReceive),
		Slack:      max(a.Slack, b.Slack),
	}
}
