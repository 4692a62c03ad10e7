package hwsim

import (
	"runtime"
	"sync"
	"testing"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

func TestTheAirGoesOnWhileANewRadioWaitsForItsWaveforms(t *testing.T) {
	channel := Channel{Band: radio.Band{Center: radio.GHz, Width: radio.MHz}, Traffic: traffic.Constant{Busy: true}}
	air, err := NewAir(Config{Clock: new(VirtualClock), Channels: []Channel{channel}})
	if err != nil {
		t.Fatal(err)
	}
	var joining sync.WaitGroup
	defer joining.Wait()
	air.waveformsMu.Lock()
	defer air.waveformsMu.Unlock()
	joining.Go(func() {
		if _, err := air.NewRadio(Ideal()); err != nil {
			t.Error(err)
		}
	})
	// It never gets the lock if the new radio holds it meanwhile.
	for begun := false; !begun; runtime.Gosched() {
		air.mu.Lock()
		begun = air.antennas == 1
		air.mu.Unlock()
	}
}
