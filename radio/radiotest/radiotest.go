// Package radiotest checks a backend against the contract of package radio. A test calls [Run], and
// a program that has a device at hand calls [Check].
//
// A radio that is a [radio.Transceiver] is made to send a few weak tones, an eighth of its sample
// rate above the centre. To prevent that, hide its Transmit: struct{ radio.Receiver }{r}.
package radiotest

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/cogmac/cogmac/radio"
)

// Backend says how to test one kind of radio.
type Backend struct {
	// Open returns a fresh radio with at least two seconds of samples to give. The suite closes it.
	Open func(t *testing.T) radio.Receiver
	// Center is a frequency that the radio can tune to.
	Center radio.Hz
	// Quiet, if not zero, is another, at which the radio hears a tenth or less of the power that it
	// always hears at Center. It enables the check for stale samples.
	Quiet radio.Hz
	// Virtual runs each check in a [synctest] bubble, for a fake device that paces itself with
	// package time.
	Virtual bool
}

// Run runs each check of the suite as a subtest, on a fresh radio.
func Run(t *testing.T, backend Backend) {
	t.Helper()
	for _, check := range checks {
		test := func(t *testing.T) {
			rx := backend.Open(t)
			err := check.run(newBench(t.Context(), rx, backend.Center, backend.Quiet))
			if err := rx.Close(); err != nil {
				t.Errorf("Close: %v", err)
			}
			if errors.Is(err, errInapplicable) {
				t.Skip(err)
			} else if err != nil {
				t.Error(err)
			}
		}
		t.Run(check.name, func(t *testing.T) {
			if backend.Virtual {
				synctest.Test(t, test)
			} else {
				test(t)
			}
		})
	}
}

// Check runs the whole suite on one radio, and closes it. The error has a line for each check that
// failed. Center and quiet are as in [Backend].
func Check(ctx context.Context, rx radio.Receiver, center, quiet radio.Hz) error {
	var failures []error
	b := newBench(ctx, rx, center, quiet)
	for _, check := range checks {
		err := check.run(b)
		if ctx.Err() != nil {
			return errors.Join(ctx.Err(), rx.Close())
		}
		if err != nil && !errors.Is(err, errInapplicable) {
			failures = append(failures, fmt.Errorf("%s: %w", check.name, err))
		}
	}
	return errors.Join(append(failures, rx.Close())...)
}
