package config

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/trace"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// Waveform is what a simulated primary sends.
type Waveform string

// The waveforms.
const (
	WaveformNoise Waveform = "noise"
	WaveformOFDM  Waveform = "ofdm"
	WaveformFM    Waveform = "fm"
)

// Primary describes a channel's primary user. [Scenario.Traffic] and [Node.Traffic] give its
// statistics.
type Primary struct {
	// SNR is that at the transmitter, and ReceiverSNR that at the receiver. Only a scenario can change
	// these three.
	SNR, ReceiverSNR radio.DB
	Waveform         Waveform

	statistics statistics
}

// The keys of each way to give a primary's statistics.
var (
	chainKeys   = []string{"p01", "p11"}
	renewalKeys = []string{"law", "mean_free", "mean_busy", "shape"}
	traceKeys   = []string{"trace", "step", "busy_above"}
)

func readPrimary(channel *table, m MAC, sensing Sensing) *Primary {
	key := channel.doc.kind.primaryKey()
	t := channel.section(key)
	p := &Primary{SNR: sensing.SNR, ReceiverSNR: sensing.SNR, Waveform: WaveformNoise}
	if t.doc.kind == scenarioFile {
		p.SNR = get(t, "snr", p.SNR, primarySNR)
		p.ReceiverSNR = get(t, "receiver_snr", p.SNR, primarySNR)
		p.Waveform = get(t, "waveform", p.Waveform, oneOf(WaveformNoise, WaveformOFDM, WaveformFM))
	}
	for _, key := range slices.Concat(chainKeys, renewalKeys, traceKeys) {
		t.ask(key)
	}
	if !channel.has(key) {
		if t.doc.kind == nodeFile && m.Learning == Informed {
			channel.conflict(key, `missing: learning = "informed" needs each channel's statistics, as in traffic = { p01 = 0.2, p11 = 0.8 }`)
		}
		return nil
	}
	given := func(keys []string) bool { return slices.ContainsFunc(keys, t.has) }
	const oneWay = "a primary follows a chain (p01, p11), a law (mean_free, mean_busy) or a trace, and only one of them"
	switch {
	case given(chainKeys):
		t.forbid(oneWay, slices.Concat(renewalKeys, traceKeys)...)
		p.statistics = readChain(t, m)
	case given(renewalKeys):
		t.forbid(oneWay, traceKeys...)
		p.statistics = readRenewal(t)
	case given(traceKeys):
		p.statistics = readReplay(t)
	default:
		channel.fail(key, "has no statistics: %s", oneWay)
	}
	return p
}

// primarySNR reaches low enough to hide a primary from one end.
var primarySNR = decibels(-200, 80)

// readRange reads one value, or in a scenario the two ends of a range.
func readRange[T ~float64 | ~int64](t *table, key, example string, parse parser[T]) valueRange[T] {
	t.require(key, example)
	switch ends := list(t, key, parse); {
	case len(ends) == 1:
		return valueRange[T]{ends[0], ends[0]}
	case t.has(key) && t.doc.kind == nodeFile:
		t.fail(key, "must be a single value: only a scenario draws from ranges")
	case len(ends) == 2 && ends[0] <= ends[1]:
		return valueRange[T]{ends[0], ends[1]}
	case t.has(key):
		t.fail(key, "must be one value, or a range as [low, high]")
	}
	return valueRange[T]{}
}

func readChain(t *table, m MAC) statistics {
	c := chain{p01: readRange(t, "p01", "0.2", probability)}
	if v := t.values["p11"]; v != nil && strings.EqualFold(v.text, "p01") {
		c.memoryless = true
	} else {
		c.p11 = readRange(t, "p11", "0.8", probability)
	}
	if m.Protocol != Slotted && m.Slot == 0 {
		t.conflict("p01", `a chain moves once a slot, and %s has no slots: use mean_free and mean_busy, or give the primary's slot as mac.slot`, m.Protocol)
	}
	return c
}

func readRenewal(t *table) statistics {
	mean := duration(time.Microsecond, year)
	r := renewal{
		law:      get(t, "law", "exponential", oneOf(traffic.LawNames()...)),
		meanFree: readRange(t, "mean_free", `"5s"`, mean),
		meanBusy: readRange(t, "mean_busy", `"1s"`, mean),
		shape:    optional(t, "shape", units.ParseNumber),
	}
	if _, err := r.lawWithMean(time.Second); err != nil {
		t.conflict("shape", "%v", err)
	}
	return r
}

func readReplay(t *table) statistics {
	t.require("trace", `"rssi.txt"`)
	t.require("busy_above", "-90")
	return &replay{
		table:     t,
		path:      filePath(t, "trace"),
		step:      get(t, "step", 0, duration(time.Microsecond, 24*time.Hour)),
		busyAbove: get(t, "busy_above", 0, units.ParseLevel),
	}
}

// loadTraces reads each trace file once, however many channels replay it.
func loadTraces(channels []Channel) {
	var paths []string
	replays, bands := map[string][]*replay{}, map[string][]radio.Band{}
	for _, channel := range channels {
		if channel.Primary == nil {
			continue
		}
		if r, ok := channel.Primary.statistics.(*replay); ok && len(r.table.doc.faults) == 0 {
			if replays[r.path] == nil {
				paths = append(paths, r.path)
			}
			replays[r.path], bands[r.path] = append(replays[r.path], r), append(bands[r.path], channel.Band)
		}
	}
	states := 0
	for _, path := range paths {
		traces, err := trace.Load(path, bands[path])
		if err != nil {
			replays[path][0].table.fail("trace", "%v", err)
			return
		}
		if states += fillReplays(replays[path], traces, maxTraceStates-states); states > maxTraceStates {
			replays[path][0].table.fail("trace", "the traces, each counted once for each threshold, have more than the limit of %d levels", maxTraceStates)
			return
		}
	}
}

// fillReplays turns levels into states. Channels with the same levels and threshold share them.
// It returns how many states it made, and stops early if that passes the allowance.
func fillReplays(replays []*replay, traces []trace.Trace, allowance int) (made int) {
	type source struct {
		levels *float32
		above  radio.DB
	}
	states := map[source][]bool{}
	for i, r := range replays {
		from := source{&traces[i].Levels[0], r.busyAbove}
		if states[from] == nil {
			if made += len(traces[i].Levels); made > allowance {
				break
			}
			states[from] = traces[i].Busy(r.busyAbove)
		}
		r.busy, r.step = states[from], cmp.Or(r.step, traces[i].Step)
		if r.step == 0 {
			r.table.fail("step", `missing: the trace does not tell the time between its levels, so add it, as in step = "1ms"`)
		}
	}
	return made
}
