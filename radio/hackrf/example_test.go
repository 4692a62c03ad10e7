package hackrf_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
)

// This listens to one channel for 10 ms. Under go test the library is an emulated one.
func ExampleOpen() {
	ctx := context.Background()
	r, err := hackrf.Open(ctx, hackrf.Config{LNAGain: 16, VGAGain: 16})
	if err != nil {
		fmt.Println(err) // it names the cure
		return
	}
	defer r.Close()

	// The centre is put beside the channel, because a HackRF has a spike there.
	info, channel := r.Info(), radio.Band{Center: 915.25 * radio.MHz, Width: 200 * radio.KHz}
	plan, err := radio.PlanTunings(info, []radio.Band{channel})
	if err != nil {
		fmt.Println(err)
		return
	}
	samples := radio.MakeSamples(info.Format, int(info.SampleRate.Samples(10*time.Millisecond)))
	capture, err := r.Receive(ctx, plan[0].Center, r.Now(), samples)
	fmt.Println(capture.Samples, samples.Format, "samples at", plan[0].Center, err)

	// Nothing can be sent unless Config.Transmit is set.
	_, err = r.Transmit(ctx, radio.Burst{Center: plan[0].Center})
	fmt.Println("refused:", errors.Is(err, radio.ErrRefused))
	// Output:
	// 80000 cs8 samples at 915.1MHz <nil>
	// refused: true
}

// Settings can be checked, and their effects seen, with no radio or library.
func ExampleConfig_Info() {
	for _, rate := range []radio.Hz{2 * radio.MHz, 8 * radio.MHz, 20 * radio.MHz} {
		if info, err := (hackrf.Config{SampleRate: rate}).Info(); err != nil {
			fmt.Println(err)
		} else {
			fmt.Printf("at %v it hears %v, up to %v late\n", rate, info.Passband, info.Latency.Delivery)
		}
	}
	// Output:
	// hackrf: a sample rate of 2MHz is outside 8MHz to 20MHz
	// at 8MHz it hears 6MHz, up to 18.432ms late
	// at 20MHz it hears 15MHz, up to 7.3728ms late
}
