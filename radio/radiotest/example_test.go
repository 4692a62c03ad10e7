package radiotest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

// eager is a backend with a common fault: it sends a burst however late that is.
type eager struct{ radio.Transceiver }

func (e eager) Transmit(ctx context.Context, burst radio.Burst) (radio.Span, error) {
	burst.Window.End += time.Hour
	return e.Transceiver.Transmit(ctx, burst)
}

func ExampleCheck() {
	air, err := hwsim.NewAir(hwsim.Config{Clock: new(hwsim.VirtualClock)})
	if err != nil {
		log.Fatal(err)
	}
	simulated, err := air.NewRadio(hwsim.Realistic())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(radiotest.Check(context.Background(), eager{simulated}, 915*radio.MHz, 0))
	// Output: drops a late burst: Transmit succeeded, and should fail with "burst would be late"
}
