package experiment

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
)

// Result is the mean of the outcomes of a scenario's runs. A share is averaged over the runs in
// which it is defined, and is zero if there are none.
type Result struct {
	Protocol config.Protocol `json:"protocol"`
	Policy   string          `json:"policy,omitempty"`
	Learning config.Learning `json:"learning"`
	Level    config.Level    `json:"level"`
	Seed     uint64          `json:"seed"`
	Runs     int             `json:"runs"`
	// Duration is that of one run, in seconds of virtual time.
	Duration float64 `json:"duration_s"`

	Scores
	// CI95 holds the half-width of each score's 95% confidence interval. One run gives none.
	CI95     *Scores         `json:"ci95,omitempty"`
	Details  Figures         `json:"details,omitempty"`
	Channels []ChannelResult `json:"channels"`
	Curve    Curve           `json:"-"`
}

// Scores are the figures that every kind of run has.
type Scores struct {
	Throughput     float64 `json:"throughput"`
	DeliveredBytes float64 `json:"delivered_bytes"`
	// Collision is the share of our airtime that overlapped a primary.
	Collision       float64 `json:"collision"`
	FalseAlarm      float64 `json:"p_fa"`
	MissedDetection float64 `json:"p_md"`
}

// ChannelResult is the part of a [Result] that concerns one channel.
type ChannelResult struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
	// Busy and Airtime are the shares of the time in which the primary, and we, were sending.
	Busy    float64 `json:"busy"`
	Airtime float64 `json:"airtime"`
	// Interference is the share of the primary's busy time that we overlapped.
	Interference     float64  `json:"interference"`
	InterferenceCI95 *float64 `json:"interference_ci95,omitempty"`
	Learned          Figures  `json:"learned,omitempty"`
}

// Summarise returns the result of outcomes that did not come from a [Runner].
func Summarise(s *config.Scenario, outcomes ...Outcome) Result {
	sum := newSummary(s)
	for _, outcome := range outcomes {
		sum.add(outcome)
	}
	return sum.result()
}

// summary averages outcomes in memory that does not grow with their number.
type summary struct {
	scenario                                                      *config.Scenario
	throughput, delivered, collision, falseAlarm, missed, elapsed mean
	details                                                       figureMeans
	channels                                                      []channelMeans
	curve                                                         Curve
}

type channelMeans struct {
	busy, airtime, interference mean
	learned                     figureMeans
}

func newSummary(s *config.Scenario) *summary {
	return &summary{scenario: s, channels: make([]channelMeans, len(s.Channels))}
}

func (s *summary) add(o Outcome) {
	s.throughput.add(o.Throughput)
	s.delivered.add(float64(o.DeliveredBytes))
	s.elapsed.add(o.Score.Elapsed.Seconds())
	s.falseAlarm.addShare(float64(o.Sensing.FalseAlarms), float64(o.Sensing.Free))
	s.missed.addShare(float64(o.Sensing.MissedDetections), float64(o.Sensing.Busy))
	s.details.add(o.Details)

	var overlap, airtime float64
	for i, score := range o.Score.Channels {
		c := &s.channels[i]
		c.busy.addShare(float64(score.Busy), float64(o.Score.Elapsed))
		c.airtime.addShare(float64(score.Airtime), float64(o.Score.Elapsed))
		c.interference.addShare(float64(score.Overlap), float64(score.Busy))
		overlap, airtime = overlap+float64(score.Overlap), airtime+float64(score.Airtime)
	}
	s.collision.addShare(overlap, airtime)
	for i, learned := range o.Learned {
		s.channels[i].learned.add(learned)
	}
	s.addCurve(o.Curve)
}

// addCurve keeps the points that all runs have reached.
func (s *summary) addCurve(curve Curve) {
	if s.throughput.count == 1 {
		s.curve = append(s.curve, curve...)
		return
	}
	s.curve = s.curve[:min(len(s.curve), len(curve))]
	for i := range s.curve {
		s.curve[i].Throughput += (curve[i].Throughput - s.curve[i].Throughput) / s.throughput.count
	}
}

func (s *summary) scores(of func(*mean) float64) Scores {
	return Scores{
		Throughput: of(&s.throughput), DeliveredBytes: of(&s.delivered), Collision: of(&s.collision),
		FalseAlarm: of(&s.falseAlarm), MissedDetection: of(&s.missed),
	}
}

func (s *summary) result() Result {
	scenario := s.scenario
	r := Result{
		Protocol: scenario.MAC.Protocol, Policy: scenario.MAC.Policy, Learning: scenario.MAC.Learning,
		Level: scenario.Level, Seed: scenario.Seed, Runs: int(s.throughput.count), Duration: s.elapsed.value,
		Scores:  s.scores(func(m *mean) float64 { return m.value }),
		Details: s.details.values(), Curve: s.curve,
	}
	if r.Runs > 1 {
		r.CI95 = new(s.scores((*mean).ci95))
	}
	for i, c := range s.channels {
		band := scenario.Channels[i].Band
		channel := ChannelResult{
			Frequency: band.Center, Bandwidth: band.Width, Busy: c.busy.value, Airtime: c.airtime.value,
			Interference: c.interference.value, Learned: c.learned.values(),
		}
		if r.Runs > 1 {
			channel.InterferenceCI95 = new(c.interference.ci95())
		}
		r.Channels = append(r.Channels, channel)
	}
	return r
}

// mean is a running mean and variance, by Welford's method.
type mean struct {
	count, value, squares float64
}

func (m *mean) add(x float64) {
	m.count++
	step := x - m.value
	m.value += step / m.count
	m.squares += step * (x - m.value)
}

func (m *mean) addShare(part, whole float64) {
	if whole > 0 {
		m.add(part / whole)
	}
}

// ci95 returns the half-width of Student's interval, or zero if there is none.
func (m *mean) ci95() float64 {
	if m.count < 2 {
		return 0
	}
	t := distuv.StudentsT{Sigma: 1, Nu: m.count - 1}.Quantile(0.975)
	return t * math.Sqrt(m.squares/(m.count-1)/m.count)
}

type figureMeans map[string]*mean

// add leaves out what JSON cannot hold.
func (f *figureMeans) add(figures Figures) {
	for name, x := range figures {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			continue
		}
		if *f == nil {
			*f = figureMeans{}
		}
		if (*f)[name] == nil {
			(*f)[name] = &mean{}
		}
		(*f)[name].add(x)
	}
}

func (f figureMeans) values() Figures {
	values := make(Figures, len(f))
	for name, m := range f {
		values[name] = m.value
	}
	return values
}
