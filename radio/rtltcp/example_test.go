package rtltcp_test

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/rtltcp"
)

// This hops between two frequencies. The server marks no retune, yet each capture holds only
// samples from the frequency that it asked for.
func ExampleOpen() {
	address, stop := startServer() // a simulated one, with a signal at 433.92 MHz
	defer stop()

	ctx := context.Background()
	r, err := rtltcp.Open(ctx, rtltcp.Config{Address: address, SampleRate: 250 * radio.KHz, Gain: 30})
	if err != nil {
		fmt.Println(err) // it names the cure
		return
	}
	defer r.Close()

	info := r.Info()
	samples := radio.MakeSamples(info.Format, int(info.SampleRate.Samples(10*time.Millisecond)))
	iq := make([]complex64, samples.Len())
	for _, center := range []radio.Hz{433.92 * radio.MHz, 868 * radio.MHz, 433.92 * radio.MHz} {
		if _, err := r.Receive(ctx, center, r.Now(), samples); err != nil {
			fmt.Println(err) // after radio.ErrLost it reconnects, so a later call may succeed
			return
		}
		samples.Decode(iq)
		var power float64
		for _, v := range iq {
			power += float64(real(v)*real(v)+imag(v)*imag(v)) / float64(len(iq))
		}
		fmt.Println(center, "above -25dBFS:", radio.Decibels(power) > -25)
	}
	// Output:
	// 433.92MHz above -25dBFS: true
	// 868MHz above -25dBFS: false
	// 433.92MHz above -25dBFS: true
}

// A server with a long round trip needs that added to the retune, or the old frequency's samples
// may be taken for the new one's.
func ExampleConfig_Info() {
	near, _ := rtltcp.Config{}.Info()
	far, err := rtltcp.Config{Latency: radio.Latency{Retune: near.Latency.Retune + 80*time.Millisecond}}.Info()
	fmt.Println(near.Latency.Retune, far.Latency.Retune, err)
	// Output: 120ms 200ms <nil>
}
