package rtlsdr_test

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/rtlsdr"
)

// This reads an unbroken stream, 10 ms at a time. Under go test the library is an emulated one.
func ExampleOpen() {
	ctx := context.Background()
	r, err := rtlsdr.Open(ctx, rtlsdr.Config{SampleRate: 1024 * radio.KHz, Gain: 30})
	if err != nil {
		fmt.Println(err) // it names the cure
		return
	}
	defer r.Close()
	if warning := r.Warning(); warning != nil {
		fmt.Println(warning)
	}

	info := r.Info()
	samples := radio.MakeSamples(info.Format, int(info.SampleRate.Samples(10*time.Millisecond)))
	iq := make([]complex64, 3*samples.Len())
	from := r.Now() // which skips any backlog
	for filled := 0; filled < len(iq); filled += samples.Len() {
		capture, err := r.Receive(ctx, 433.92*radio.MHz, from, samples)
		if err != nil {
			fmt.Println(err)
			return
		}
		samples.Decode(iq[filled:])
		from = capture.End // which continues the stream
	}
	fmt.Println(len(iq), "samples at a gain of", info.Gain)
	// Output: 30720 samples at a gain of 29.7dB
}

// Settings can be checked, and their effects seen, with no dongle or library.
func ExampleConfig_Info() {
	info, err := rtlsdr.Config{Gain: 30}.Info()
	fmt.Println(info.SampleRate, info.Passband, info.Gain, err)
	_, err = rtlsdr.Config{SampleRate: 500 * radio.KHz}.Info()
	fmt.Println(err)
	// Output:
	// 2.048MHz 1.6384MHz 29.7dB <nil>
	// rtlsdr: an RTL-SDR cannot sample at 500kHz: choose 225.001kHz to 300kHz, or 900.001kHz to 3.2MHz
}
