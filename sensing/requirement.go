package sensing

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cogmac/cogmac/radio"
)

// The limits of a Requirement.
const (
	minErrorRate          = 1e-12
	maxErrorRate          = 0.5
	minSNR       radio.DB = -30
	maxSNR       radio.DB = 60
)

// Requirement says how good sensing must be.
type Requirement struct {
	// FalseAlarm, the paper's P_FA, is the most often that a free channel may be called busy.
	FalseAlarm float64
	// MissedDetection, the paper's P_MD, is the most often that a busy one may be called free.
	MissedDetection float64
	// SNR is that of the weakest primary to protect, inside its channel.
	SNR radio.DB
}

// Validate checks that both error rates lie between 1e-12 and 0.5, and the SNR between -30 and 60 dB.
func (r Requirement) Validate() error {
	switch {
	case !(r.FalseAlarm >= minErrorRate && r.FalseAlarm <= maxErrorRate):
		return fmt.Errorf("P_FA is %v, but an energy detector needs one from %v to %v", r.FalseAlarm, minErrorRate, maxErrorRate)
	case !(r.MissedDetection >= minErrorRate && r.MissedDetection <= maxErrorRate):
		return fmt.Errorf("P_MD is %v, but an energy detector needs one from %v to %v", r.MissedDetection, minErrorRate, maxErrorRate)
	case !(r.SNR >= minSNR && r.SNR <= maxSNR):
		return fmt.Errorf("the SNR to protect is %v, but must be from %v to %v", r.SNR, minSNR, maxSNR)
	}
	return nil
}

// SampleCount returns the paper's T_s f_s: how many independent samples of a channel to sum.
//
//	2 [Q⁻¹(P_FA) - Q⁻¹(1-P_MD) √(1+2σ)]² / σ²
//
// For complex samples that is about twice the minimum, which leaves room for error in the floor.
// At high SNR the formula's Gaussian approximation asks for too few, so the result is never below
// the exact minimum. It is NaN if r is not valid.
func SampleCount(r Requirement) float64 {
	if r.Validate() != nil {
		return math.NaN()
	}
	snr := r.SNR.Ratio()
	distance := tailPoint(r.FalseAlarm) + tailPoint(r.MissedDetection)*math.Sqrt(1+2*snr)
	count := max(1, 2*distance*distance/(snr*snr))
	for {
		noise := noiseLaw{variance: 1 / count}
		if noise.missLimit(r.MissedDetection, snr) >= noise.alarmLimit(r.FalseAlarm) {
			return count
		}
		count = math.Floor(count) + 1
	}
}

// Time returns T_s for a channel of the given bandwidth: [SampleCount] samples, and enough more to
// make up for the channel's edges and for what the FFT window fades out. A Detector rounds it up
// to whole frames; [WorstCaseTime] gives the exact figure. It is zero if r or bandwidth is not valid.
func Time(r Requirement, bandwidth radio.Hz) time.Duration {
	if r.Validate() != nil || !(bandwidth > 0) {
		return 0
	}
	samples := SampleCount(r)*overlapLoss/coreShare + channelBins
	return time.Duration(math.Ceil(min(samples/float64(bandwidth)*float64(time.Second), 1<<62)))
}

// tailPoint is Q⁻¹: the point that a standard Gaussian exceeds with probability p.
func tailPoint(p float64) float64 { return -distuv.UnitNormal.Quantile(p) }
