package hackrf_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
)

func ExampleOpen() {
	ctx := context.Background()
	r, err := hackrf.Open(ctx, hackrf.Config{LNAGain: 16, VGAGain: 16})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	samples := radio.MakeSamples(r.Info().Format, 80_000)
	fmt.Println(r.Receive(ctx, 915*radio.MHz, r.Now(), samples))
}

func ExampleConfig_Info() {
	info, err := hackrf.Config{SampleRate: 20 * radio.MHz}.Info()
	fmt.Println(info.Passband, info.Latency.Delivery, err)
	// Output: 15MHz 7.3728ms <nil>
}
