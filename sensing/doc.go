// Package sensing tells free channels from busy ones by their energy.
//
// A [Requirement] says how weak a primary to protect and how often sensing may err, and [Time]
// gives the paper's T_s for it. A [Detector] judges every channel of one tuning from the same
// samples. A [Sensor] drives a radio, with one Detector for each tuning that its channels need.
//
// Nobody tells a Detector the noise floor. It learns one for each FFT bin from the quietest windows
// that it hears, and checks each channel against the rest of the spectrum, so that a primary that
// never stops is not taken for noise. A [Calibration] can stand in for that check. Until the floor
// is established, and for clipped or dead input, no channel is free.
//
// No value in this package is safe for use by two goroutines at once.
package sensing
