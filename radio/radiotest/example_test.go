package radiotest_test

import (
	"testing"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

// A backend's test hands the suite a way to open it.
func ExampleRun() {
	var t *testing.T // the test's own
	radiotest.Run(t, radiotest.Backend{Center: 915 * radio.MHz, Open: func(t *testing.T) radio.Receiver {
		air, err := hwsim.NewAir(hwsim.Config{Clock: new(hwsim.VirtualClock)})
		if err != nil {
			t.Fatal(err)
		}
		r, err := air.NewRadio(hwsim.Realistic())
		if err != nil {
			t.Fatal(err)
		}
		return r
	}})
}
