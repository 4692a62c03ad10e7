package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/cogmac/cogmac/radio"
)

// Channel is one [[channel]], or one of those that [grid] lays out after them.
type Channel struct {
	Band radio.Band
	// InterferenceLimit is the channel's own, or else that of [mac].
	InterferenceLimit float64
	// Primary is a scenario's primary, or the traffic that an informed node is told of. It is nil
	// if the channel is idle, or if the node is told nothing.
	Primary *Primary
}

const (
	highestFrequency = 100 * radio.GHz
	defaultBandwidth = 200 * radio.KHz
)

var (
	frequency = hertz(0, highestFrequency)
	bandwidth = hertz(1, radio.GHz)
)

// primaryKey is the key under which a kind of file describes a channel's traffic.
func (k kind) primaryKey() string {
	if k == nodeFile {
		return "traffic"
	}
	return "primary"
}

// channelTables returns a table for each channel, with the overrides applied.
func channelTables(root *table) []*table {
	tables := listedChannels(root)
	tables = append(tables, gridChannels(root.section("grid"), root.has("grid"))...)
	switch {
	case len(tables) == 0:
		root.conflict("channel", "missing: add a [[channel]] with a frequency and a bandwidth, or a [grid]")
		return nil
	case len(tables) > MaxChannels:
		root.fail("channel", "there are %d channels, and the limit is %d", len(tables), MaxChannels)
		return nil
	}
	root.doc.overrideChannels(tables)
	all := &value{at: tables[0].at, isList: true}
	for _, t := range tables {
		all.items = append(all.items, &value{at: t.at, table: t})
	}
	root.put("channel", all)
	return tables
}

func listedChannels(root *table) []*table {
	v := root.ask("channel")
	if v == nil {
		return nil
	}
	items := v.items
	if !v.isList {
		items = []*value{v}
	}
	var tables []*table
	for _, item := range items {
		if item.table == nil {
			root.fail("channel", "must be sections, each headed [[channel]]")
			return nil
		}
		tables = append(tables, item.table)
	}
	return tables
}

// gridChannels writes out the [[channel]] tables that a grid stands for.
func gridChannels(grid *table, present bool) []*table {
	start := get(grid, "start", 0, frequency)
	n := get(grid, "count", 0, count(1, MaxChannels))
	width := get(grid, "bandwidth", 0, bandwidth)
	step := get(grid, "step", cmp.Or(width, defaultBandwidth), bandwidth)
	width = cmp.Or(width, step)
	shared := []string{"interference_limit", grid.doc.kind.primaryKey()}
	for _, key := range shared {
		grid.ask(key)
	}
	if !present {
		return nil
	}
	grid.require("start", `"915MHz"`)
	grid.require("count", "5")
	if width > step && n > 1 {
		grid.conflict("bandwidth", "the channels would overlap: must be at most the step, %v", step)
	}
	if len(grid.doc.faults) > 0 {
		// Stand-ins keep the count right for the keys that depend on it.
		start, step, width = radio.GHz, 1, 1
	}
	tables := make([]*table, n)
	for i := range tables {
		t := grid.doc.newTable(grid.at)
		t.name = "grid"
		t.put("frequency", &value{at: grid.at, text: (start + radio.Hz(i)*step).String()})
		t.put("bandwidth", &value{at: grid.at, text: width.String()})
		for _, key := range shared {
			if grid.has(key) {
				t.put(key, grid.values[key].clone())
			}
		}
		tables[i] = t
	}
	return tables
}

func readChannels(tables []*table, m MAC, sensing Sensing) []Channel {
	channels := make([]Channel, len(tables))
	for i, t := range tables {
		if len(t.doc.faults) > mostFaultsShown {
			break
		}
		t.open(cmp.Or(t.name, "channel."+strconv.Itoa(i)))
		t.require("frequency", `"915.25MHz"`)
		band := radio.Band{
			Center: get(t, "frequency", 0, frequency),
			Width:  get(t, "bandwidth", defaultBandwidth, bandwidth),
		}
		if band.Low() < 0 {
			t.conflict("frequency", `a channel %v wide would reach below 0Hz: a bare number is in hertz, so give a unit, as in "915MHz"`, band.Width)
		}
		channels[i] = Channel{
			Band:              band,
			InterferenceLimit: get(t, "interference_limit", m.InterferenceLimit, limit),
			Primary:           readPrimary(t, m, sensing),
		}
	}
	checkOverlaps(tables, channels)
	loadTraces(channels)
	return channels
}

func checkOverlaps(tables []*table, channels []Channel) {
	order := make([]int, len(channels))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(channels[a].Band.Center, channels[b].Band.Center) })
	for k := 1; k < len(order); k++ {
		first, second := min(order[k-1], order[k]), max(order[k-1], order[k])
		taken, band := channels[first].Band, channels[second].Band
		if taken.Overlaps(band) {
			tables[second].conflict("frequency",
				"overlaps channel %d (%v), which covers %s: at a bandwidth of %v the frequency must be at most %v or at least %v",
				first, tables[first].at, edges(taken), band.Width, taken.Low()-band.Width/2, taken.High()+band.Width/2)
		}
	}
}

func edges(b radio.Band) string { return fmt.Sprintf("%v..%v", b.Low(), b.High()) }
