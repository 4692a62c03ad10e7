package radio_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func TestSampleCountsSurviveATripThroughTime(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		rate := radio.Hz(rapid.IntRange(8_000, 61_440_000).Draw(t, "rate"))
		n := rapid.Int64Range(0, rate.Samples(365*24*time.Hour)).Draw(t, "n")
		if got := rate.Samples(rate.Duration(n)); got != n {
			t.Fatalf("sample %d came back as %d", n, got)
		}
	})
}

func TestQuantitiesPrintAsConfigFilesWriteThem(t *testing.T) {
	for want, value := range map[string]fmt.Stringer{
		"915.25MHz": 915.25 * radio.MHz, "832.344126MHz": radio.Hz(832344126), "-200kHz": -200 * radio.KHz, "0Hz": radio.Hz(0),
		"-4.5dB": radio.DB(-4.499), "0dB": radio.DB(-0.001), "2.4GHz:20MHz": radio.Between(2390*radio.MHz, 2410*radio.MHz),
	} {
		if got := value.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEncodeRoundsAndClips(t *testing.T) {
	steps := map[radio.Format]float64{radio.CU8: 1.0 / 128, radio.CS8: 1.0 / 128, radio.CS16: 1.0 / 32768}
	property.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]radio.Format{radio.CU8, radio.CS8, radio.CS16}).Draw(t, "format")
		x := rapid.Float32Range(-3, 3).Draw(t, "x")
		stored, back := radio.MakeSamples(format, 1), make([]complex64, 1)
		stored.Encode([]complex64{complex(x, -x)})
		stored.Decode(back)
		want, tolerance := max(-1, min(float64(x), 1)), steps[format]*0.51
		if math.Abs(want) > 1-steps[format] {
			tolerance = steps[format]
		}
		if math.Abs(float64(real(back[0]))-want) > tolerance || math.Abs(float64(imag(back[0]))+want) > tolerance {
			t.Fatalf("%v came back as %v", x, back[0])
		}
	})
}

var dongle = radio.Info{Passband: 1600 * radio.KHz, DCGuard: 20 * radio.KHz, Tuning: radio.Between(24*radio.MHz, 1760*radio.MHz)}

func TestTuningsCoverEachChannelOnce(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var channels []radio.Band
		for _, place := range rapid.SliceOfNDistinct(rapid.IntRange(0, 40), 1, 20, rapid.ID).Draw(t, "places") {
			channels = append(channels, radio.Band{Center: 902*radio.MHz + radio.Hz(place)*200*radio.KHz, Width: 200 * radio.KHz})
		}
		plan, err := radio.PlanTunings(dongle, channels)
		if err != nil {
			t.Fatal(err)
		}
		var covered []int
		for _, tuning := range plan {
			for _, i := range tuning.Channels {
				if !(radio.Band{Center: tuning.Center, Width: dongle.Passband}).Contains(channels[i]) {
					t.Fatalf("%v is outside the passband at %v", channels[i], tuning.Center)
				}
				if channels[i].Overlaps(radio.Band{Center: tuning.Center, Width: 1}) && math.Abs(float64(channels[i].Center-tuning.Center)) < 99e3 {
					t.Fatalf("the DC spike at %v is inside %v", tuning.Center, channels[i])
				}
			}
			covered = append(covered, tuning.Channels...)
		}
		slices.Sort(covered)
		if len(covered) != len(channels) || len(slices.Compact(covered)) != len(channels) {
			t.Fatalf("plan %v does not cover %d channels once each", plan, len(channels))
		}
	})
}

func TestChannelsOutOfReachAreRefused(t *testing.T) {
	for _, channel := range []radio.Band{{Center: 2.4 * radio.GHz, Width: radio.MHz}, {Center: 915 * radio.MHz, Width: 2 * radio.MHz}} {
		if _, err := radio.PlanTunings(dongle, []radio.Band{channel}); !errors.Is(err, radio.ErrOutOfRange) {
			t.Errorf("%v: got %v, want ErrOutOfRange", channel, err)
		}
	}
}

func ExamplePlanTunings() {
	info := radio.Info{Passband: 1600 * radio.KHz, DCGuard: 20 * radio.KHz, Tuning: radio.Between(24*radio.MHz, 1760*radio.MHz)}
	plan, err := radio.PlanTunings(info, []radio.Band{
		{Center: 915.2 * radio.MHz, Width: 200 * radio.KHz},
		{Center: 920 * radio.MHz, Width: 200 * radio.KHz},
		{Center: 914.8 * radio.MHz, Width: 200 * radio.KHz},
	})
	fmt.Println(plan, err)
	// Output: [{915MHz [2 0]} {919.88MHz [1]}] <nil>
}
