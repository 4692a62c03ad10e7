package testbed_test

import (
	"fmt"
	"testing"
	"time"
)

// A blind transmitter needs nearly 3 s before it calls, and then calls on only some of the channels.
func TestASingleChannelPairMeetsSoonAmongManyChannels(t *testing.T) {
	const limit = 3500 * time.Millisecond
	for seed := range 6 {
		overrides := []string{
			fmt.Sprint("seed=", seed), "mac.protocol=unslotted-single", "mac.policy=", "mac.longest_period=1.5s",
			`grid.primary={mean_free="3s",mean_busy="1s"}`, "grid.count=16", "grid.step=100k", "grid.bandwidth=100k",
		}
		play(t, overrides, func(s stage) {
			_, receiver := s.pair()
			s.pass(limit)
			s.wantClean(receiver)
		})
	}
}
