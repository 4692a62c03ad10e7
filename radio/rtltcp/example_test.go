package rtltcp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/rtltcp"
)

func ExampleOpen() {
	ctx := context.Background()
	r, err := rtltcp.Open(ctx, rtltcp.Config{Address: "127.0.0.1:1234", Gain: 30})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	samples := radio.MakeSamples(r.Info().Format, 20_480)
	fmt.Println(r.Receive(ctx, 433.92*radio.MHz, r.Now(), samples))
}

func ExampleConfig_Info() {
	info, err := rtltcp.Config{}.Info()
	fmt.Println(info.Latency.Delivery, info.Latency.Retune, err)
	// Output: 84ms 120ms <nil>
}
