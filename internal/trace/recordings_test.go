package trace_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/trace"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/harness"
)

// The counts, the steps and the shares of the RSSI traces are those in the recordings' README.
func TestRealTraces(t *testing.T) {
	for _, c := range []struct {
		name      string
		center    radio.Hz
		above     radio.DB
		levels    int
		step      time.Duration
		busyShare float64
	}{
		{"rssi_meyer_heavy.txt", 2405e6, -90, 196_608, 0, 0.57},
		{"rssi_ttx4_demo.txt", 2405e6, -90, 196_610, 0, 0.029},
		{"rtl_power_fm_90-103M.csv.gz", 100.7e6, -25, 720, 10 * time.Second, 1},
		{"rtl_power_fm_90-103M.csv.gz", 92.13e6, -25, 720, 10 * time.Second, 0},
		{"rtl_power_wide_24-1024M.csv", 24.5e6, -15, 19, 64 * time.Second, 0},
		{"hackrf_sweep_45-885M.csv", 55e6, -50, 1, 0, 0},
	} {
		got, err := trace.Load(harness.Recording(t, c.name), []radio.Band{{Center: c.center, Width: 200e3}})
		if err != nil {
			t.Fatal(err)
		}
		busy := slices.DeleteFunc(got[0].Busy(c.above), func(b bool) bool { return !b })
		share := float64(len(busy)) / float64(len(got[0].Levels))
		if len(got[0].Levels) != c.levels || got[0].Step.Round(time.Second) != c.step || math.Abs(share-c.busyShare) > 0.005 {
			t.Errorf("%s: got %d levels, %v apart, %.3f busy", c.name, len(got[0].Levels), got[0].Step, share)
		}
	}
}
