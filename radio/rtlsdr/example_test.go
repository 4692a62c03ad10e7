package rtlsdr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/rtlsdr"
)

func ExampleOpen() {
	ctx := context.Background()
	r, err := rtlsdr.Open(ctx, rtlsdr.Config{Gain: 30})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	if warning := r.Warning(); warning != nil {
		log.Print(warning)
	}
	samples := radio.MakeSamples(r.Info().Format, 20_480)
	fmt.Println(r.Receive(ctx, 433.92*radio.MHz, r.Now(), samples))
}

func ExampleConfig_Info() {
	info, err := rtlsdr.Config{Gain: 30}.Info()
	fmt.Println(info.SampleRate, info.Gain, err)
	// Output: 2.048MHz 29.7dB <nil>
}
