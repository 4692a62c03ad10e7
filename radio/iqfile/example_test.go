package iqfile_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

// This reads 25 ms of an RTL-SDR's output in windows of 10 ms. For a file, use Open.
func Example() {
	ctx := context.Background()
	input := bytes.NewBuffer(make([]byte, 12_500))
	center := 433.92 * radio.MHz
	recording, err := iqfile.OpenStream(ctx, "input", input, iqfile.Options{Format: "cu8", SampleRate: 250 * radio.KHz, Center: &center})
	if err != nil {
		log.Fatal(err)
	}

	window := radio.MakeSamples(recording.Info().Format, 2500)
	var capture radio.Capture
	for err == nil {
		capture, err = recording.Receive(ctx, center, capture.End, window)
		fmt.Println(capture.Samples, "samples from", capture.Start)
	}
	fmt.Println(errors.Is(err, io.EOF), recording.Close())
	// Output:
	// 2500 samples from 0s
	// 2500 samples from 10ms
	// 1250 samples from 20ms
	// true <nil>
}
