package budget

import (
	"errors"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

// Forecast is what the best periods would achieve on some traffic.
type Forecast struct {
	// Config has the traffic, even if the transmitter is not to be told it.
	Config unslotted.Config
	// Plan has an entry for every channel, which is zero for those in Unusable.
	Plan unslotted.Plan
	// Unusable says why each channel that a blind transmitter would leave alone cannot keep its limit.
	Unusable []error
}

// ForecastUnslotted plans for the models. It fails if an informed transmitter would refuse the
// limits, or a blind one could not keep them and still send.
func (b Budget) ForecastUnslotted(level config.Level, models []traffic.Model) (Forecast, error) {
	c, err := b.Unslotted(level, nil)
	if err != nil {
		return Forecast{}, err
	}
	c.Traffic = renewals(models)
	f := Forecast{Config: c}
	if f.Plan, err = unslotted.Optimise(c); err != nil && b.settings.MAC.Learning != config.Informed {
		err = f.planUsable()
	}
	if err != nil {
		return f, UnslottedError(b.settings, err)
	}
	return f, nil
}

func (f *Forecast) planUsable() (err error) {
	rest := f.Config
	rest.Limits, rest.Traffic = nil, nil
	var usable []int
	for i, limit := range f.Config.Limits {
		if err := CheckLimit(f.Config, i, limit, f.Config.Traffic[i]); err != nil {
			f.Unusable = append(f.Unusable, err)
			continue
		}
		usable, rest.Limits, rest.Traffic = append(usable, i), append(rest.Limits, limit), append(rest.Traffic, f.Config.Traffic[i])
	}
	if len(usable) == 0 {
		return f.Unusable[0]
	}
	if f.Plan, err = unslotted.Optimise(rest); err != nil {
		return err
	}
	planned := f.Plan.Channels
	f.Plan.Channels = make([]unslotted.ChannelPlan, len(f.Config.Limits))
	for n, i := range usable {
		f.Plan.Channels[i] = planned[n]
	}
	return nil
}

// CheckLimit says why one channel could not keep a limit on the given traffic even if it were the
// only channel, or returns nil if it could.
func CheckLimit(c unslotted.Config, channel int, limit float64, primary traffic.Renewal) error {
	c.Limits, c.Traffic = []float64{limit}, []traffic.Renewal{primary}
	_, err := unslotted.Optimise(c)
	if refusal, refused := errors.AsType[*unslotted.LimitError](err); refused {
		refusal.Channel = channel
	}
	return err
}

// renewals returns the statistics that the models start with. Any that is not a renewal process
// becomes the exponential one with its means.
func renewals(models []traffic.Model) []traffic.Renewal {
	all := make([]traffic.Renewal, len(models))
	for i, model := range models {
		all[i] = renewal(model)
	}
	return all
}

func renewal(model traffic.Model) traffic.Renewal {
	switch m := model.(type) {
	case traffic.Renewal:
		return m
	case traffic.Change:
		return renewal(m.Before)
	case traffic.Trace:
		return m.Renewal()
	case traffic.Constant:
		return traffic.Trace{Busy: []bool{m.Busy}, Step: time.Second}.Renewal()
	case traffic.Slotted:
		const year = 365 * 24 * time.Hour
		stay := func(leave float64) traffic.Law {
			return traffic.Exponential(time.Duration(min(float64(m.Slot)/leave, float64(year))))
		}
		return traffic.Renewal{Free: stay(1 - m.P11), Busy: stay(m.P01)}
	}
	return renewal(traffic.Constant{})
}
