package primary

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

const (
	// loudest is the power of all primaries at once. It leaves noise-like signals room not to clip.
	loudest radio.DB = -14
	// silence is a noise floor far below what a converter can send.
	silence radio.DB = -120
)

// period is a stretch in which one primary is there.
type period struct {
	band radio.Band
	radio.Span
}

// passage is what one burst holds. Its times run from the start of the scenario.
type passage struct {
	radio.Span
	periods []period // in order of their starts
	samples []complex64
}

// composer renders a scenario's primaries, a passage at a time.
type composer struct {
	bands     []radio.Band
	timelines []*traffic.Timeline
	clock     *hwsim.VirtualClock
	antenna   *hwsim.Antenna
	center    radio.Hz
	rate      radio.Hz
	block     radio.Samples
}

// Bands returns the channels of a scenario that have a primary, or says why it cannot be played.
func Bands(s *config.Scenario) (bands []radio.Band, err error) {
	for i, model := range s.Traffic(0, s.MAC.Slot) {
		_, slotted := model.(traffic.Slotted)
		if change, ok := model.(traffic.Change); ok {
			_, slotted = change.Before.(traffic.Slotted)
		}
		if s.MAC.Slot == 0 && (slotted || s.RedrawAt.Slots > 0) {
			return nil, s.Errorf("mac.slot", `missing: slotted primaries on a radio need a slot, as in slot = "200ms" under [mac]`)
		}
		if s.Channels[i].Primary != nil {
			bands = append(bands, s.Channels[i].Band)
		}
	}
	if len(bands) == 0 {
		return nil, s.Errorf("channel", "none has a primary, so there is nothing to send")
	}
	return bands, nil
}

func newComposer(s *config.Scenario, info radio.Info) (*composer, error) {
	bands, err := Bands(s)
	if err != nil {
		return nil, err
	}
	tunings, err := radio.PlanTunings(info, bands)
	if err == nil && len(tunings) > 1 {
		err = fmt.Errorf("the primaries must fit in the %v that the radio sends at once: raise its sample_rate", info.Passband)
	}
	if err != nil {
		return nil, s.Errorf("channel", "%w", err)
	}

	c := &composer{bands: bands, clock: new(hwsim.VirtualClock), center: tunings[0].Center, rate: info.SampleRate, block: radio.MakeSamples(radio.CF32, 1<<14)}
	setup := world.Air(s, 0, s.MAC.Slot, c.clock)
	power := 0.0
	for i, channel := range setup.Channels {
		if channel.Traffic != nil {
			c.timelines = append(c.timelines, traffic.NewTimeline(channel.Traffic, setup.Seed, i))
			power += (silence + channel.SNR).Ratio() * float64(channel.Band.Width/c.rate)
		}
	}
	for i := range setup.Channels {
		setup.Channels[i].SNR += loudest - radio.Decibels(power)
	}
	air, err := hwsim.NewAir(setup)
	if err != nil {
		return nil, err
	}
	c.antenna, err = air.NewAntenna(hwsim.FrontEnd{SampleRate: c.rate, Format: radio.CF32, NoiseFloor: silence})
	return c, err
}

// periods returns those that lie in a span, cut to it.
func (c *composer) periods(in radio.Span) (periods []period) {
	for i, timeline := range c.timelines {
		timeline.Forget(in.Start)
		for start, end := range timeline.BusyPeriods(in.Start, in.End) {
			if last := len(periods) - 1; last >= 0 && periods[last].band == c.bands[i] && periods[last].End == start {
				periods[last].End = end
			} else {
				periods = append(periods, period{c.bands[i], radio.Span{Start: start, End: end}})
			}
		}
	}
	slices.SortStableFunc(periods, func(a, b period) int { return cmp.Compare(a.Start, b.Start) })
	return periods
}

// next returns the first passage in a span, with no samples yet. It lasts at most longest, and runs
// through any silence shorter than rest, which the radio could not leave and come back in.
func (c *composer) next(in radio.Span, longest, rest time.Duration) (p passage, ok bool) {
	first := c.periods(in)
	if len(first) == 0 {
		return passage{}, false
	}
	p.Span = radio.Span{Start: first[0].Start, End: first[0].Start}
	for _, busy := range c.periods(radio.Span{Start: p.Start, End: p.Start + longest}) {
		if busy.Start > p.End+rest {
			break
		}
		p.End, p.periods = max(p.End, busy.End), append(p.periods, busy)
	}
	return p, true
}

// cut returns the part of p that lies in a span.
func (p passage) cut(in radio.Span) passage {
	part := passage{Span: radio.Span{Start: max(p.Start, in.Start), End: min(p.End, in.End)}}
	for _, busy := range p.periods {
		if busy.Start, busy.End = max(busy.Start, in.Start), min(busy.End, in.End); busy.Length() > 0 {
			part.periods = append(part.periods, busy)
		}
	}
	return part
}

// render returns the samples of a span, in dst if that has room.
func (c *composer) render(ctx context.Context, dst []complex64, span radio.Span) ([]complex64, error) {
	if err := c.clock.SleepUntil(ctx, span.Start); err != nil {
		return nil, err
	}
	first, n := c.rate.Samples(span.Start), int(span.Length().Seconds()*float64(c.rate))
	dst = slices.Grow(dst[:0], n)[:n]
	for part := range slices.Chunk(dst, c.block.Len()) {
		block := c.block.Slice(0, len(part))
		c.antenna.Hear(c.center, c.rate.Duration(first), block)
		dsp.Decode(part, block)
		first += int64(len(part))
	}
	return dst, nil
}
