//go:build system

package sensing_test

import (
	"os"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// errorsInACrowd starts blind on two channels, with two more on each side that fill the rest of the
// band. It returns the errors of each channel once it has had ten seconds to settle.
func errorsInACrowd(t *testing.T, seed uint64, neighbours radio.DB) (falseAlarms, misses [2]rate) {
	const width, first, sensings = 100 * radio.KHz, 2, 400
	channels := make([]hwsim.Channel, 6)
	for i := range channels {
		channels[i] = hwsim.Channel{
			Band: radio.Band{Center: sceneCenter + radio.Hz(i)*width, Width: width}, SNR: neighbours,
			Traffic: traffic.Renewal{Free: traffic.Exponential(time.Second), Busy: traffic.Exponential(time.Second)},
		}
	}
	channels[first].SNR, channels[first+1].SNR = usual.SNR, usual.SNR
	kind := hwsim.Realistic()
	kind.SampleRate, kind.DropRate = 5*width, 0
	air, rx := newAir(t, seed, kind, channels...)
	sensor := warmSensor(t, rx, []radio.Band{channels[first].Band, channels[first+1].Band}, sensing.Config{Requirement: usual})
	for n := range sensings {
		readings, err := sensor.Sense(t.Context(), []int{0, 1}, rx.Now()+50*time.Millisecond)
		if err != nil {
			t.Fatal(err)
		}
		if n < sensings/2 {
			continue
		}
		for i, r := range readings {
			span := radio.Span{Start: rx.TrueTime(r.Span.Start), End: rx.TrueTime(r.Span.End)}
			switch air.BusyTime(first+i, span) {
			case 0:
				falseAlarms[i].count(r.State != mac.Free)
			case span.Length():
				misses[i].count(r.State == mac.Free)
			}
		}
	}
	return falseAlarms, misses
}

func TestSystemBlindStartsInACrowdedBand(t *testing.T) {
	const starts uint64 = 400 // enough to tell one in 100
	levels := []radio.DB{usual.SNR, 15}
	if os.Getenv("COGMAC_LONG") != "" {
		levels = append(levels, -1, 3)
	}
	for _, level := range levels {
		var allAlarms, allMisses rate
		var stuck uint64
		for seed := range starts {
			alarms, misses := errorsInACrowd(t, seed, level)
			for i := range alarms {
				allAlarms.add(alarms[i])
				allMisses.add(misses[i])
				if misses[i].above(2 * usual.MissedDetection) {
					t.Errorf("neighbours at %v, seed %d: P_MD is %v", level, seed, misses[i])
				}
			}
			if alarms[0].above(0.2) || alarms[1].above(0.2) {
				stuck++
			}
		}
		t.Logf("neighbours at %v: P_FA %v, P_MD %v; %d of %d starts left a channel stuck busy", level, allAlarms, allMisses, stuck, starts)
		if allAlarms.above(usual.FalseAlarm) || allMisses.above(usual.MissedDetection) || stuck > starts/100 {
			t.Error("want both rates as configured, and at most one start in 100 stuck")
		}
	}
}
