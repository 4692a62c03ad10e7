package mac_test

import (
	"fmt"

	"github.com/cogmac/cogmac/mac"
)

// Bayes' rule gives the paper's A and C: the chance that a channel is free, given what was sensed.
func ExampleSensingErrors_Likelihoods() {
	const prior = 0.5
	errors := mac.SensingErrors{FalseAlarm: 0.1, MissedDetection: 0.3}
	for _, sensed := range []mac.State{mac.Free, mac.Busy, mac.Unknown} {
		ifFree, ifBusy := errors.Likelihoods(sensed)
		fmt.Printf("%v: %.3f\n", sensed, prior*ifFree/(prior*ifFree+(1-prior)*ifBusy))
	}
	// Output:
	// free: 0.750
	// busy: 0.125
	// unknown: 0.500
}
