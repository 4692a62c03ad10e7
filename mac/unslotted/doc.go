// Package unslotted holds the paper's two protocols for primaries that come and go at any time.
//
// In multi-channel access a [Transmitter] sends on every channel that it last sensed free, and
// pauses to sense each one again after a period that depends on what it found. In single-channel
// access it searches for one free channel, calls the [Receiver] there with an RTS, and holds the
// channel for a while. Either way the periods come from [Optimise], which keeps the overlap with
// the primaries inside a limit.
//
// Two things go beyond the paper. A blind transmitter estimates the traffic from its own sensing.
// And the guard senses at random instants, which measures the overlap whatever law the traffic
// follows, and steers the periods by it. In the short run it keeps a budget of overlap, and shortens
// the holds while that is overdrawn.
//
// Nothing here has a clock or a goroutine, and nothing is safe for concurrent use except a [Job].
// Times are durations since any fixed origin.
package unslotted
