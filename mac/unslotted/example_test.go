package unslotted_test

import (
	"fmt"
	"log"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

func ExampleOptimise() {
	plan, err := unslotted.Optimise(unslotted.Config{
		Access:  unslotted.SingleChannel,
		Limits:  []float64{0.05},
		Traffic: []traffic.Renewal{{Free: traffic.Exponential(5 * time.Second), Busy: traffic.Exponential(time.Second)}},
		Timing:  unslotted.Timing{Sensing: 10 * time.Millisecond},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("hold for %.4f s\n", plan.Channels[0].Free.Seconds())
	// Output: hold for 0.6345 s
}

// A blind transmitter keeps to its limit on traffic that its model does not fit.
func ExampleTransmitter() {
	const sensing, limit = 10 * time.Millisecond, 0.25
	tx, err := unslotted.NewTransmitter(unslotted.Config{Limits: []float64{limit}, Timing: unslotted.Timing{Sensing: sensing}})
	if err != nil {
		log.Fatal(err)
	}
	free, _ := traffic.NewLaw("pareto", 5*time.Second)
	busy, _ := traffic.NewLaw("pareto", time.Second)
	primary := traffic.NewTimeline(traffic.Renewal{Free: free, Busy: busy}, 1, 0)

	var now, overlap time.Duration
	for now < 10*time.Hour {
		if job := tx.Replan(); job != nil {
			job.Run() // a real node does this on another goroutine
			tx.Apply(job)
		}
		step := tx.Next(now)
		switch now = step.Until; step.Action {
		case unslotted.Sense:
			state := mac.Free
			if primary.BusyAt(step.From) {
				state = mac.Busy
			}
			tx.Sensed(state, step.From)
			now = step.From + sensing
		case unslotted.Send:
			tx.Sent(0, step.Until-step.From)
			overlap += primary.BusyTime(step.From, step.Until)
		}
	}
	used := overlap.Seconds() / primary.BusyTotal(now).Seconds() / limit
	fmt.Println("most of the allowance is used, and no more:", used > 0.8 && used <= 1)
	// Output: most of the allowance is used, and no more: true
}
