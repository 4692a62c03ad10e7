// Package slotted is the paper's MAC for primaries that keep to time slots.
//
// In each slot a [Transmitter] goes through the paper's five stages:
//
//	Decide        decision: the channel to access, and the channels to sense
//	Sensed        sensing and learning: may a frame be sent?
//	AppendHeader  access: the bytes that keep the receiver in step
//	Finish        ACK: what became of the frame
//
// There is no control channel. Each header holds a plan: the channels that the transmitter will
// try should all of its next frames fail. A [Receiver] follows the newest plan that it has heard,
// so it needs no sensing, no floating point and no knowledge of the [Policy].
//
// Nothing here is safe for concurrent use, except the registry of policies.
package slotted
