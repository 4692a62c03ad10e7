package traffic

import "math/rand/v2"

// Renewal is the paper's un-slotted primary: free and busy periods take turns, each drawn afresh
// from its law. Both laws must be set.
type Renewal struct {
	Free, Busy Law
}

// Utilisation returns the paper's u, the long-run share of time that is busy.
func (r Renewal) Utilisation() float64 {
	return float64(r.Busy.mean) / float64(r.Busy.mean+r.Free.mean)
}

// Start implements [Model]. Time zero is a random instant of a history that has always run.
func (r Renewal) Start(rng *rand.Rand) Process {
	p := &renewalProcess{Renewal: r, rng: rng}
	p.next.Busy = rng.Float64() < r.Utilisation()
	p.next.Length = r.law(p.next.Busy).sampleResidual(rng)
	return p
}

func (r Renewal) law(busy bool) Law {
	if busy {
		return r.Busy
	}
	return r.Free
}

type renewalProcess struct {
	Renewal
	rng  *rand.Rand
	next Period
}

func (p *renewalProcess) Next() Period {
	period := p.next
	p.next = Period{Busy: !period.Busy, Length: p.law(!period.Busy).Sample(p.rng)}
	return period
}
