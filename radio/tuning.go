package radio

import (
	"cmp"
	"fmt"
	"slices"
)

// Tuning is one centre frequency and the channels that a radio covers from it.
type Tuning struct {
	Center Hz
	// Channels are indices into the list given to PlanTunings, in order of frequency.
	Channels []int
}

// PlanTunings covers the channels with as few tunings as it can, in order of frequency. It keeps
// each centre clear of the channels by the radio's DCGuard where the passband has room.
func PlanTunings(info Info, channels []Band) ([]Tuning, error) {
	order := make([]int, len(channels))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(channels[a].Center, channels[b].Center) })

	var plan []Tuning
	for len(order) > 0 {
		var group []Band
		var center Hz
		for _, i := range order {
			next, ok := centerFor(info, append(group, channels[i]))
			if !ok {
				break
			}
			group, center = append(group, channels[i]), next
		}
		if len(group) == 0 {
			reach := Band{Center: info.Tuning.Center, Width: info.Tuning.Width + info.Passband}
			return nil, fmt.Errorf("%w: channel %v does not fit the radio, which hears %v at a time between %v and %v",
				ErrOutOfRange, channels[order[0]], info.Passband, reach.Low(), reach.High())
		}
		plan = append(plan, Tuning{Center: center, Channels: order[:len(group):len(group)]})
		order = order[len(group):]
	}
	return plan, nil
}

// centerFor picks a centre from which the whole group, sorted by frequency, is in the passband. It
// prefers one that is clear of the channels, then one on a channel's edge, then the most central.
func centerFor(info Info, group []Band) (Hz, bool) {
	low, high := group[0].Low(), group[0].High()
	for _, b := range group {
		low, high = min(low, b.Low()), max(high, b.High())
	}
	first := max(high-info.Passband/2, info.Tuning.Low())
	last := min(low+info.Passband/2, info.Tuning.High())
	if first > last+edgeTolerance {
		return 0, false
	}
	middle := (low + high) / 2
	for _, guard := range []Hz{info.DCGuard, 0} {
		candidates := []Hz{middle}
		for _, b := range group {
			candidates = append(candidates, b.Low()-guard, b.High()+guard)
		}
		candidates = slices.DeleteFunc(candidates, func(c Hz) bool {
			return c < first || c > last || slices.ContainsFunc(group, Band{Center: c, Width: 2 * guard}.Overlaps)
		})
		if len(candidates) > 0 {
			distance := func(c Hz) Hz { return max(c-middle, middle-c) }
			return slices.MinFunc(candidates, func(a, b Hz) int { return cmp.Compare(distance(a), distance(b)) }), true
		}
	}
	return max(first, min(middle, last)), true
}
