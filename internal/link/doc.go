// Package link carries packets both ways between the two nodes of a pair: whole, in order, at most
// once and authenticated. docs/protocol.md gives the air format.
//
// The nodes take turns. The transmitter clears some channels and sends a [Data] turn, and the
// receiver answers with an [Ack] turn; both carry acknowledgements and traffic. For each turn the
// sender calls [Endpoint.Build], and the listener passes every frame it hears to [Endpoint.Open].
// If a built turn is never sent, the sender calls [Endpoint.Cancel]. Nothing else marks the end of
// an exchange: a turn counts as unanswered if nothing fresh was opened before the next Build.
//
// An endpoint keeps nothing across restarts, so it cannot tell a new peer from a recording of an
// old one. It reports such a turn as not fresh, and the node answers with a [Challenge] turn. The
// peer's next turn is then fresh.
//
// An endpoint has no clock, goroutine or I/O of its own, and is the same at both ends.
package link
