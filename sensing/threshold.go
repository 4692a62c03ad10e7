package sensing

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	// exactShape is the largest gamma shape whose quantiles are worth computing exactly.
	exactShape = 50
	// hopelessSNR stands for any SNR so high that no converter could hold it.
	hopelessSNR = 1e20
)

// noiseLaw describes a channel's energy in one window, in units of its floor, as a gamma law.
type noiseLaw struct {
	// variance is what Gaussian noise would have: one over the number of independent samples.
	variance float64
	// uncertainty is the further variance that was measured, and that of the floor's estimate.
	uncertainty float64
	// bias is how far the true floor may lie above the estimate.
	bias float64
}

// alarmLimit returns the lowest threshold that noise exceeds with probability p at most.
func (l noiseLaw) alarmLimit(p float64) float64 {
	variance := l.variance + l.uncertainty
	if shape := 1 / variance; shape <= exactShape {
		return l.bias + mathext.GammaIncRegCompInv(shape, p)/shape
	}
	return l.bias + gammaPoint(tailPoint(p), math.Sqrt(variance))
}

// missLimit returns the highest threshold that a primary stays under with probability p at most.
// The primary is taken to be Gaussian, which is harder to detect than a constant envelope.
func (l noiseLaw) missLimit(p, snr float64) float64 {
	mean := 1 + snr
	variance := l.variance + l.uncertainty/(mean*mean)
	if shape := 1 / variance; shape <= exactShape {
		return mean * mathext.GammaIncRegInv(shape, p) / shape
	}
	return mean * gammaPoint(-tailPoint(p), math.Sqrt(variance))
}

// threshold returns a threshold that keeps the false-alarm rate. Where the rate of misses can be
// kept too, it shares the room between the two limits equally in decibels.
func (l noiseLaw) threshold(r Requirement, snr float64) float64 {
	low, high := l.alarmLimit(r.FalseAlarm), l.missLimit(r.MissedDetection, snr)
	switch {
	case high <= low:
		return low
	case low <= 1:
		return math.Sqrt(low * high)
	}
	return 1 + math.Sqrt((low-1)*(high-1))
}

// weakest returns the lowest SNR at which a threshold misses with probability p at most.
func (l noiseLaw) weakest(p, threshold float64) float64 {
	snr := max(threshold-1, 0)
	for range 6 { // missLimit is nearly proportional to 1+snr, so this converges at once
		before := snr
		snr = min(max((1+snr)*threshold/l.missLimit(p, snr)-1, minSNR.Ratio()), hopelessSNR)
		if math.Abs(snr/before-1) < 0.005 {
			break
		}
	}
	return snr
}

// gammaPoint returns the point of a gamma law of mean 1 and standard deviation sigma that is as
// far out as z is in a standard Gaussian, by Wilson and Hilferty's approximation.
func gammaPoint(z, sigma float64) float64 {
	root := max(0, 1-sigma*sigma/9+z*sigma/3)
	return root * root * root
}
