// Package dsp holds the signal processing that the detector, the modem and the simulated air share.
//
// Samples are complex64 with full scale at 1. Constructors allocate and panic on a size or rate
// that makes no sense; nothing else allocates. No value is safe for use by two goroutines at once.
package dsp
