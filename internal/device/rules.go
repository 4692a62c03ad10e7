package device

import (
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
)

// rules hold bursts to a [transmit] section. Nil rules allow everything.
type rules struct {
	config.Transmit
	recent []radio.Span // the bursts of the last DutyWindow, oldest first
}

func rulesFor(section config.Radio, transmit *config.Transmit) *rules {
	switch {
	case transmit == nil:
		return &rules{}
	case section.Driver == config.DriverAir && !transmit.Enabled:
		return nil
	}
	return &rules{Transmit: *transmit}
}

func (r *rules) confines() bool { return r != nil && r.Enabled && len(r.Bands) > 0 }

// confine keeps a transmitter's centre between the outer edges of its bands, because some carrier
// leaks there.
func (r *rules) confine(info radio.Info) radio.Info {
	if !r.confines() {
		return info
	}
	low, high := r.Bands[0].Low(), r.Bands[0].High()
	for _, b := range r.Bands {
		low, high = min(low, b.Low()), max(high, b.High())
	}
	if low, high = max(low, info.Tuning.Low()), min(high, info.Tuning.High()); low <= high {
		info.Tuning = radio.Between(low, high)
	}
	return info
}

// check says why a burst of this length may not start at the given time, or at any later one
// before the next is charged.
func (r *rules) check(burst radio.Burst, start, length time.Duration) error {
	switch {
	case r == nil:
		return nil
	case !r.Enabled:
		return errors.New("transmit.enabled is not set")
	case len(burst.Bands) == 0:
		return errors.New("it does not say which channels it occupies")
	case length > r.MaxBurst:
		return fmt.Errorf("it lasts %v, and transmit.max_burst is %v", length, r.MaxBurst)
	}
	for _, band := range burst.Bands {
		if !r.Allows(band) {
			return fmt.Errorf("channel %v is not inside one of transmit.bands", band)
		}
	}
	if r.DutyCycle >= 1 {
		return nil
	}
	// Of the windows that hold some of the burst, the fullest is the one that ends with it.
	from, used := start+length-r.DutyWindow, length
	for _, s := range r.recent {
		used += max(0, s.End-max(s.Start, from))
	}
	if float64(used) > r.DutyCycle*float64(r.DutyWindow) {
		return fmt.Errorf("it would pass transmit.duty_cycle, which is %g of any %v", r.DutyCycle, r.DutyWindow)
	}
	return nil
}

// charge counts a burst against the duty cycle.
func (r *rules) charge(end, length time.Duration) {
	if r == nil || r.DutyCycle >= 1 {
		return
	}
	for len(r.recent) > 0 && r.recent[0].End <= end-r.DutyWindow {
		r.recent = r.recent[1:]
	}
	r.recent = append(r.recent, radio.Span{Start: end - length, End: end})
}
