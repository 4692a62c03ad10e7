package sensing

import (
	"fmt"
	"math"
	"time"

	"github.com/cogmac/cogmac/radio"
)

const (
	// coreShare is the middle part of a channel whose energy is summed. The edges are judged
	// apart, because tuning error and the FFT window let a strong neighbour into them.
	coreShare = 0.75
	// channelBins is how many bins a channel should span for its edges to absorb that leakage.
	channelBins = 24
	// faintSNR is the design SNR below which even less leakage matters, so it spans twice as many.
	faintSNR radio.DB = -7
	// fewestChannelBins is what a short window may cut that down to.
	fewestChannelBins = 4
	// overlapLoss is how many samples are worth one independent sample, under a Hann window with
	// frames that overlap by half.
	overlapLoss = 19.0 / 18

	smallestFFT = 16
	usualFFT    = 256 // fine enough to single out spurs, and the fastest
	largestFFT  = 1 << 15

	// maxWindowSamples bounds the buffer that holds one window.
	maxWindowSamples = 1 << 26
)

// How the powers of two bins of white noise correlate, by the bins' distance, in one Hann frame and
// in two frames that overlap by half.
var (
	sameFrame = [...]float64{1, 4.0 / 9, 1.0 / 36, 0}
	nextFrame = [...]float64{1.0 / 36, 0.020014, 1.0 / 144, 0.000801}
)

// framing says how a window of samples is cut into FFT frames.
type framing struct {
	size, hop, window int
	// narrowest is the width of the narrowest channel, in bins.
	narrowest int
}

func newFraming(rate radio.Hz, channels []radio.Band, config Config) (framing, error) {
	narrowest := channels[0]
	for _, c := range channels {
		if c.Width < narrowest.Width {
			narrowest = c
		}
	}
	bins := func(size int) float64 { return float64(narrowest.Width/rate) * float64(size) }
	if bins(largestFFT) < fewestChannelBins {
		return framing{}, fmt.Errorf("channel %v is too narrow for a sample rate of %v: widen it to %v, or sample more slowly",
			narrowest, rate, radio.Hz(math.Ceil(float64(rate)*fewestChannelBins/largestFFT)))
	}
	length, keepBins := config.Window, channelBins/2.0
	if length == 0 {
		length, keepBins = Time(config.Requirement, narrowest.Width), channelBins
	}
	if length.Seconds()*float64(rate) > maxWindowSamples {
		return framing{}, fmt.Errorf("a window of %v is too long: the limit at %v is %v, so shorten it or protect a higher SNR",
			length, rate, rate.Duration(maxWindowSamples).Truncate(time.Millisecond))
	}

	f := framing{size: usualFFT, window: int(rate.Samples(length))}
	for f.size < largestFFT && bins(f.size) < channelBins {
		f.size *= 2
	}
	if config.SNR < faintSNR && f.size < largestFFT && bins(f.size) < 2*channelBins {
		f.size *= 2
	}
	for f.size > smallestFFT && 6*f.size > f.window && bins(f.size/2) >= keepBins {
		f.size /= 2
	}
	for config.Window != 0 && f.size > f.window {
		if f.size == smallestFFT || bins(f.size/2) < fewestChannelBins {
			return framing{}, fmt.Errorf("a window of %v is too short for channel %v: it needs at least %v",
				length, narrowest, rate.Duration(int64(f.size)))
		}
		f.size /= 2
	}
	f.narrowest, f.hop = int(bins(f.size)), f.size/2
	if config.SkipOverlap {
		f.hop = f.size
	}
	if config.Window == 0 {
		steps := (max(f.window-f.size, 0) + f.size/2 - 1) / (f.size / 2)
		f.window = f.size + steps*f.hop
	}
	return f, nil
}

// frames returns how many whole frames fit in so many samples, which are at least one frame.
func (f framing) frames(samples int) int { return (samples-f.size)/f.hop + 1 }

// variance returns the variance of a sum over bins and frames of Gaussian noise, relative to its
// squared mean. The bins contribute the given means.
func (f framing) variance(means []float32, frames int) float64 {
	var sum, within, between float64
	for i, a := range means {
		sum += float64(a)
		for j := max(0, i-3); j < min(len(means), i+4); j++ {
			product, distance := float64(a)*float64(means[j]), max(i-j, j-i)
			within += product * sameFrame[distance]
			between += product * nextFrame[distance]
		}
	}
	if f.hop == f.size {
		between = 0
	}
	m := float64(frames)
	return (within + 2*between*(m-1)/m) / (m * sum * sum)
}

// binVariance returns what each bin adds to the relative variance of a mean over many flat bins:
// the mean of k bins has about binVariance/k.
func (f framing) binVariance(frames int) float64 {
	if f.hop == f.size || frames == 1 {
		return 35.0 / 18 / float64(frames)
	}
	return 2 * overlapLoss / float64(frames)
}

// binRange is a run of FFT bins, with high excluded.
type binRange struct{ low, high int }

func (r binRange) len() int { return r.high - r.low }

// of returns the part of a spectrum that r covers.
func (r binRange) of(spectrum []float32) []float32 { return spectrum[r.low:r.high] }

// within cuts r down to a spectrum of the given size.
func (r binRange) within(size int) binRange {
	return binRange{min(max(r.low, 0), size), min(max(r.high, 0), size)}
}

// binsOf returns the bins whose centres lie in a band, which is relative to the tuning.
func (f framing) binsOf(band radio.Band, rate radio.Hz) binRange {
	index := func(at radio.Hz) int { return int(math.Ceil(float64(at/rate)*float64(f.size)-1e-6)) + f.size/2 }
	return binRange{index(band.Low()), index(band.High())}.within(f.size)
}

// split cuts r into nearly equal runs of about the given width.
func (r binRange) split(width int) []binRange {
	if r.len() <= 0 {
		return nil
	}
	parts := make([]binRange, max(1, (r.len()+width/2)/width))
	for i := range parts {
		parts[i] = binRange{r.low + r.len()*i/len(parts), r.low + r.len()*(i+1)/len(parts)}
	}
	return parts
}
