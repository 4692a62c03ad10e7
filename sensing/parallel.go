package sensing

import (
	"iter"
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/cogmac/cogmac/radio"
)

const (
	// jobSamples is about how many samples a worker takes at a time: enough to be worth waking it.
	jobSamples = 1 << 17
	// mostWorkers is where judging, which cannot be shared out, becomes the slower part.
	mostWorkers = 4
)

// A worker takes the FFTs of some of a stretch's windows. It has two jobs, so that it can fill one
// while the other is being judged.
type worker struct {
	meter
	jobs [2]job
}

type job struct {
	spectra [][]float32
	health  []health
	// fault is what the worker panicked with, as it does if the samples are a file that has gone.
	fault any
}

// JudgeAll yields what Judge would return for each whole window of the samples, in order, and
// Spectrum follows it. It spreads the FFTs of a long stretch over several cores.
func (d *Detector) JudgeAll(samples radio.Samples) iter.Seq[[]Reading] {
	return func(yield func([]Reading) bool) {
		windows, perJob := samples.Len()/d.window, max(jobSamples/d.window, 1)
		if workers := min(runtime.GOMAXPROCS(0), mostWorkers, windows/perJob/2); workers > 1 {
			d.judgeInParallel(samples.Slice(0, windows*d.window), workers, perJob, yield)
			return
		}
		for i := range windows {
			if !yield(d.Judge(samples.Slice(i*d.window, (i+1)*d.window))) {
				return
			}
		}
	}
}

// judgeInParallel deals the jobs to the workers in turn, and collects them in the same order.
func (d *Detector) judgeInParallel(samples radio.Samples, workers, perJob int, yield func([]Reading) bool) {
	for len(d.workers) < workers {
		w := &worker{meter: newMeter(d.framing, d.config.SNR)}
		for i := range w.jobs {
			w.jobs[i].spectra = makeSpectra(perJob, d.size)
		}
		d.workers = append(d.workers, w)
	}
	var running sync.WaitGroup
	defer running.Wait()
	stop := make(chan struct{})
	defer close(stop)
	// A send completes only once the worker's other job has been judged, which frees that one.
	done, step := make([]chan *job, workers), perJob*d.window
	for i, w := range d.workers[:workers] {
		done[i] = make(chan *job)
		running.Go(func() {
			for turn, start := 0, i*step; start < samples.Len(); turn, start = turn+1, start+workers*step {
				j := &w.jobs[turn%len(w.jobs)]
				w.fill(j, samples.Slice(start, min(start+step, samples.Len())))
				select {
				case done[i] <- j:
				case <-stop:
					return
				}
			}
		})
	}
	for n := 0; n*step < samples.Len(); n++ {
		j := <-done[n%workers]
		if j.fault != nil {
			panic(j.fault)
		}
		for i, h := range j.health {
			copy(d.spectrum, j.spectra[i])
			if !yield(d.judge(d.window, h)) {
				return
			}
		}
	}
}

// fill measures each window of the samples. It hands a panic to the caller's goroutine, where it
// would have happened with no workers.
func (w *worker) fill(j *job, samples radio.Samples) {
	debug.SetPanicOnFault(true)
	defer func() { j.fault = recover() }()
	j.health = j.health[:0]
	for i := range samples.Len() / w.window {
		j.health = append(j.health, w.measure(j.spectra[i], samples.Slice(i*w.window, (i+1)*w.window)))
	}
}
