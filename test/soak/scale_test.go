//go:build system && linux

package soak

import (
	"context"
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/testbed"
	"github.com/cogmac/cogmac/radio"
)

// job does so many times the usual work, and calls probe now and then while it holds its memory.
type job func(b *testing.B, times int, probe func())

func cpuTime() time.Duration {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // it fails only on bad arguments
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

// cost returns the processor time of the job, less that of weighing the heap, and its greatest heap.
func (j job) cost(b *testing.B, times int) (cpu time.Duration, heap int) {
	const probeEvery = 20
	idle, probes := usageNow().heap, 0
	began := cpuTime()
	j(b, times, func() {
		if probes++; probes%probeEvery == 0 {
			paused := cpuTime()
			heap = max(heap, usageNow().heap-idle)
			began += cpuTime() - paused
		}
	})
	return cpuTime() - began, heap
}

// compare reports what ten times the job costs, as a multiple of the usual. Neither should be above 10.
func (j job) compare(b *testing.B) {
	var cpu [2]time.Duration
	var heap [2]int
	for b.Loop() {
		for i, times := range []int{1, 10} {
			took, held := j.cost(b, times)
			cpu[i], heap[i] = cpu[i]+took, max(heap[i], held)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(cpu[1])/float64(cpu[0]), "x-time")
	b.ReportMetric(float64(heap[1])/float64(heap[0]), "x-heap")
	b.ReportMetric(cpu[1].Seconds()/float64(b.N), "s-at-10x")
	b.ReportMetric(float64(heap[1])/(1<<20), "MiB-at-10x")
}

// benchmarkSim compares runs of each protocol at each level.
func benchmarkSim(b *testing.B, grow func(times int, length time.Duration) (channels int, _ time.Duration, _ radio.Hz)) {
	for _, level := range []config.Level{config.LevelState, config.LevelIQ} {
		usual := map[config.Level]time.Duration{config.LevelState: 2 * time.Hour, config.LevelIQ: 10 * time.Second}[level]
		for _, protocol := range config.Protocols {
			b.Run(fmt.Sprintf("%s/%s", level, protocol), job(func(b *testing.B, times int, probe func()) {
				channels, length, rate := grow(times, usual)
				s := parse(b, band(protocol, channels), fmt.Sprint("level=", level), fmt.Sprint("duration=", length), fmt.Sprint("radio.sample_rate=", rate))
				result, err := experiment.Runner{Progress: func(float64) { probe() }}.Run(b.Context(), s)
				if err != nil || result.Throughput == 0 || level == config.LevelIQ && result.DeliveredBytes == 0 {
					b.Fatalf("%d channels: %v, %+v", channels, err, result.Scores)
				}
			}).compare)
		}
	}
}

// The radio is the same for 5 channels as for 50, and hears them all at once.
func BenchmarkTenTimesTheChannels(b *testing.B) {
	benchmarkSim(b, func(times int, length time.Duration) (int, time.Duration, radio.Hz) {
		return 5 * times, length, 8 * radio.MHz
	})
}

func BenchmarkTenTimesTheLength(b *testing.B) {
	benchmarkSim(b, func(times int, length time.Duration) (int, time.Duration, radio.Hz) {
		return 5, time.Duration(times) * length, radio.MHz
	})
}

// Each pair has two channels of its own. Pairs that are apart do not hear each other, and those
// that are side by side hear all that their radios take in.
func BenchmarkTenTimesTheNodes(b *testing.B) {
	for _, layout := range []struct {
		name    string
		spacing radio.Hz
	}{{"apart", 2 * radio.MHz}, {"adjacent", 200 * radio.KHz}} {
		for _, protocol := range config.Protocols {
			b.Run(fmt.Sprintf("%s/%s", layout.name, protocol), job(func(b *testing.B, pairs int, probe func()) {
				runPairs(b, protocol, pairs, layout.spacing, probe)
			}).compare)
		}
	}
}

func runPairs(b *testing.B, protocol config.Protocol, pairs int, spacing radio.Hz, probe func()) {
	const each, steps, step = 2, 100, 100 * time.Millisecond
	s := parse(b, band(protocol, each*pairs), "radio.sample_rate=1MHz")
	for i := range s.Channels {
		s.Channels[i].Band.Center = s.Channels[i%each].Band.Center + radio.Hz(i/each)*spacing
	}
	settingsOf := func(pair int) *config.Common {
		own := s.Common
		own.Channels = s.Channels[each*pair:][:each]
		return &own
	}
	bed, err := testbed.New(s, settingsOf(0), 0, new(hwsim.VirtualClock))
	if err != nil {
		b.Fatal(err)
	}
	var receivers []*testbed.Member
	err = bed.Run(b.Context(), func(ctx context.Context) error {
		for i := range 2 * pairs {
			m, err := bed.Prepare([]config.Role{config.Transmitter, config.Receiver}[i%2])
			if err != nil {
				return err
			}
			m.NodeConfig.Settings, m.NodeConfig.Observers, m.LinkConfig.Pair = settingsOf(i/2), nil, fmt.Sprint("pair ", i/2)
			if err := bed.Start(ctx, m); err != nil {
				return err
			}
			if m.NodeConfig.Role == config.Receiver {
				receivers = append(receivers, m)
			}
		}
		for range steps {
			if err := bed.Sleep(ctx, step); err != nil {
				return err
			}
			probe()
		}
		return nil
	})
	if err != nil {
		b.Fatal(err)
	}
	for _, m := range receivers {
		checkPayloads(b, m.Verifier.Tally())
	}
}
