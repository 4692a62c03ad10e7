package config

import (
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// Sensing is the [sensing] section.
type Sensing struct {
	// SensingErrors holds p_fa and p_md. Either is zero only at LevelState.
	mac.SensingErrors
	// SNR is that of the weakest primary to protect, in its channel.
	SNR radio.DB
	// Time overrides T_s. It is zero if T_s is to be derived, and never when an error rate is.
	Time time.Duration
	// Calibration is the path of a stored noise floor, or "".
	Calibration string
}

// perfectSensingTime stands in for T_s where the formula has none. It is the paper's.
const perfectSensingTime = 10 * time.Millisecond

func readSensing(t *table, perfectAllowed bool) Sensing {
	errorRate := func(key string) float64 {
		p := get(t, key, 0.01, share(0, 0.5))
		if p < 1e-12 && !perfectAllowed {
			t.conflict(key, `no detector is perfect: use 1e-12 to 0.5, or a scenario with level = "state"`)
		}
		return p
	}
	s := Sensing{
		SensingErrors: mac.SensingErrors{FalseAlarm: errorRate("p_fa"), MissedDetection: errorRate("p_md")},
		SNR:           get(t, "snr", -5, snr),
		Time:          get(t, "time", 0, duration(time.Microsecond, time.Minute)),
		Calibration:   filePath(t, "calibration"),
	}
	if s.Time == 0 && (s.FalseAlarm == 0 || s.MissedDetection == 0) {
		s.Time = perfectSensingTime
	}
	return s
}
