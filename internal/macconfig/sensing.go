package macconfig

import (
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/sensing"
)

// Detector returns the detector's settings, without the calibration, which is a file to be read.
func Detector(settings *config.Common) sensing.Config {
	s := settings.Sensing
	return sensing.Config{
		Requirement: sensing.Requirement{FalseAlarm: s.FalseAlarm, MissedDetection: s.MissedDetection, SNR: s.SNR},
		Window:      s.Time,
	}
}

// CalibratedDetector is like Detector, and reads the calibration if the settings name one.
func CalibratedDetector(settings *config.Common) (c sensing.Config, err error) {
	c = Detector(settings)
	if path := settings.Sensing.Calibration; path != "" {
		if c.Calibration, err = sensing.LoadCalibration(path); err != nil {
			return c, settings.Errorf("sensing.calibration", "%v", err)
		}
	}
	return c, nil
}
