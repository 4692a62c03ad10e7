package phy

// tracker is a Kalman filter for a quantity that drifts at a nearly steady rate, a step a symbol.
type tracker struct {
	value, rate float64
	// The covariance of the errors in value and rate.
	valueVariance, covariance, rateVariance float64
	// What each step adds to the two variances.
	jitter, wander float64
}

// newTracker starts at the second training symbol, from a value that holds midway between the two.
func newTracker(value, rateVariance, jitter, wander float64) tracker {
	return tracker{
		value: value, valueVariance: rateVariance / 4, covariance: rateVariance / 2, rateVariance: rateVariance,
		jitter: jitter, wander: wander,
	}
}

func (t *tracker) step() {
	t.value += t.rate
	t.valueVariance += 2*t.covariance + t.rateVariance + t.jitter
	t.covariance += t.rateVariance
	t.rateVariance += t.wander
}

// correct takes a measurement of the error in value, and returns by how much value moved.
func (t *tracker) correct(measured, variance float64) float64 {
	total := t.valueVariance + variance
	valueGain, rateGain := t.valueVariance/total, t.covariance/total
	t.value += valueGain * measured
	t.rate += rateGain * measured
	t.rateVariance -= rateGain * t.covariance
	t.valueVariance *= 1 - valueGain
	t.covariance *= 1 - valueGain
	return valueGain * measured
}
