package phy_test

import (
	"fmt"
	"log"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

func Example() {
	const sampleRate = 2 * radio.MHz
	bands := []radio.Band{
		{Center: -300 * radio.KHz, Width: 200 * radio.KHz},
		{Center: 500 * radio.KHz, Width: 500 * radio.KHz},
	}
	signal, err := phy.NewModulator(sampleRate).Modulate(nil, []phy.Frame{
		{Band: bands[0], Rate: 0, Payload: []byte("slow")},
		{Band: bands[1], Rate: phy.Rates - 1, Payload: []byte("fast")},
	})
	if err != nil {
		log.Fatal(err)
	}
	demodulator, err := phy.NewDemodulator(sampleRate, bands)
	if err != nil {
		log.Fatal(err)
	}
	signal = append(signal, make([]complex64, demodulator.Delay())...)
	for _, r := range demodulator.Push(signal) {
		fmt.Printf("channel %d, %v, until %v: %s\n", r.Channel, r.Rate, sampleRate.Duration(r.End), r.Payload)
	}
	// Output:
	// channel 1, 64-QAM 5/6, until 752µs: fast
	// channel 0, BPSK 1/2, until 2.6ms: slow
}
