package slotted_test

import (
	"fmt"
	"log"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// A pair meets, and settles on the one channel of three that is free.
func Example() {
	band := []mac.State{mac.Busy, mac.Busy, mac.Free}
	tx, err := slotted.NewTransmitter(slotted.Config{Bandwidths: []float64{1, 1, 1}})
	if err != nil {
		log.Fatal(err)
	}
	rx, err := slotted.NewReceiver(len(band))
	if err != nil {
		log.Fatal(err)
	}

	for range 100 {
		decision := tx.Decide()
		var states []mac.State
		for _, channel := range decision.Sense {
			states = append(states, band[channel])
		}
		switch {
		case !tx.Sensed(states):
			rx.Missed()
			tx.Finish(slotted.NothingSent)
		case rx.Channel() == decision.Access && rx.Heard(tx.AppendHeader(nil)) == nil:
			tx.Finish(slotted.Acked)
		default:
			rx.Missed()
			tx.Finish(slotted.NotAcked)
		}
	}
	fmt.Println("in step:", tx.Synchronised(), "on channel", rx.Channel())
	// Output: in step: true on channel 2
}

// A channel that keeps its state is worth more than its chance of being free.
func ExampleWhittleIndex() {
	fmt.Printf("%.3f\n", slotted.WhittleIndex(traffic.Chain{P01: 0.2, P11: 0.8}, 0.56, 0.9))
	// Output: 0.714
}

func ExampleDelayedStateBound() {
	chains := []traffic.Chain{{P01: 0.2, P11: 0.8}, {P01: 0.2, P11: 0.8}}
	fmt.Printf("%.2f\n", slotted.DelayedStateBound(chains, []float64{1, 1}))
	// Output: 0.65
}
