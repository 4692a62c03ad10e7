package phy

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func TestRatesRiseInSpeedAndInNeed(t *testing.T) {
	for r := Rate(1); r < Rates; r++ {
		if r.Efficiency() <= (r-1).Efficiency() || r.SNR() <= (r-1).SNR() {
			t.Errorf("%v does not follow %v", r, r-1)
		}
	}
}

func TestCapacityIsTheLargestPayloadThatFits(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		width := radio.Hz(rapid.Float64Range(12.5e3, 10e6).Draw(t, "width"))
		rate := Rate(rapid.IntRange(0, int(Rates)-1).Draw(t, "rate"))
		limit := Airtime(width, rate, rapid.IntRange(0, MaxPayload).Draw(t, "bytes")) +
			time.Duration(rapid.Int64Range(-1e6, 1e6).Draw(t, "slack"))
		bytes := Capacity(width, rate, limit)
		if bytes > 0 && Airtime(width, rate, bytes) > limit {
			t.Errorf("%d bytes do not fit", bytes)
		}
		if bytes > MaxPayload || bytes < MaxPayload && Airtime(width, rate, bytes+1) <= limit {
			t.Errorf("%d bytes are not the most that fit", bytes)
		}
	})
}
