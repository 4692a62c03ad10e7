package sensing

import "time"

const (
	// The first floor comes from about warmUp of samples, within these numbers of windows.
	warmUp                      = 200 * time.Millisecond
	fewestWarmUp, longestWarmUp = 8, 64
	// batchSize is how many windows each later update takes.
	batchSize = 16
	// batchEvery is the shortest time between updates, once the floor has had matureAfter of them.
	// Short windows come far faster than a floor moves.
	batchEvery, hurriedBatchEvery = 40 * time.Millisecond, 200 * time.Millisecond
	matureAfter                   = 32

	// A fall of the whole band is only learned once it has filled this many windows and this long.
	// A glitch in the samples must not drag the floor down, since it does not come back by itself.
	fallWindows, fallTime = 8, 20 * time.Millisecond
	// fallLeak is how much of one fallen window each ordinary window cancels.
	fallLeak = 1.0 / 64
)

// lessons collects the spectra of windows until there are enough to learn from.
type lessons struct {
	window, every time.Duration
	spectra       [][]float32
	// held counts the spectra in use, and seen the windows since the last batch, kept or not.
	held, seen int
	warm       int
	// fallen counts the recent windows that lay under the floor. It slowly leaks away.
	fallen float64
}

func newLessons(size int, window time.Duration, hurried bool) lessons {
	warm := min(max(int(warmUp/max(window, 1)), fewestWarmUp), longestWarmUp)
	l := lessons{window: window, every: batchEvery, warm: warm, spectra: makeSpectra(max(warm, batchSize), size)}
	if hurried {
		l.every = hurriedBatchEvery
	}
	return l
}

func (l *lessons) reset() { l.held, l.seen, l.fallen = 0, 0, 0 }

func makeSpectra(count, size int) [][]float32 {
	all, spectra := make([]float32, count*size), make([][]float32, count)
	for i := range spectra {
		spectra[i] = all[i*size : (i+1)*size]
	}
	return spectra
}

// admits reports whether a window may be learned from, given whether it lies under the floor.
func (l *lessons) admits(underFloor bool) bool {
	if !underFloor {
		l.fallen = max(0, l.fallen-fallLeak)
		return true
	}
	enough := max(fallWindows, float64(fallTime)/float64(l.window))
	l.fallen = min(l.fallen+1, enough+1)
	return l.fallen >= enough
}

// study takes the latest spectrum as a lesson, and reports whether that updated the floor.
func (d *Detector) study(underFloor bool) bool {
	l := &d.lessons
	l.seen++
	if !l.admits(underFloor) {
		return false
	}
	elapsed := time.Duration(l.seen) * l.window
	if d.floor.batches >= matureAfter && elapsed < l.every-batchSize*l.window && !underFloor {
		return false
	}
	copy(l.spectra[l.held], d.spectrum)
	l.held++
	if d.Ready() && l.held < batchSize || !d.Ready() && l.held < l.warm {
		return false
	}
	if d.floor.absorb(l.spectra[:l.held], elapsed) {
		d.follow()
	}
	l.held, l.seen = 0, 0
	return true
}
