package sensing

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/cogmac/cogmac/radio"
)

const (
	// jobSamples is about how many samples a core takes at a time.
	jobSamples = 1 << 16
	// A round's spectra are all held at once, so that no core waits for another inside it: waking a
	// thread can take as long as a job.
	fewestJobs, mostJobs = 4, 40
	roundBins            = 1 << 19
	// mostCores is where judging, which cannot be shared out, becomes the slower part.
	mostCores = 4
)

// A job is the FFTs of some consecutive windows.
type job struct {
	spectra [][]float32
	health  []health
	// fault is what measuring panicked with, as it does if the samples are a file that has gone.
	fault any
	done  atomic.Bool
}

// crew is what a Detector keeps for using several cores.
type crew struct {
	workers []meter
	jobs    []job
}

// judgeWindows judges samples that are a whole number of windows, and reports whether yield wants more.
func (d *Detector) judgeWindows(samples radio.Samples, yield func([]Reading) bool) bool {
	windows, perJob := samples.Len()/d.window, max(jobSamples/d.window, 1)
	step, judge := 1, func(window radio.Samples) bool { return yield(d.Judge(window)) }
	if cores := min(runtime.GOMAXPROCS(0), mostCores, windows/perJob/2); cores > 1 {
		d.hire(cores-1, perJob)
		step, judge = len(d.crew.jobs)*perJob, func(round radio.Samples) bool { return d.judgeRound(round, cores-1, yield) }
	}
	for first := 0; first < windows; first += step {
		if !judge(samples.Slice(first*d.window, min(first+step, windows)*d.window)) {
			return false
		}
	}
	return true
}

func (d *Detector) hire(workers, perJob int) {
	for len(d.crew.workers) < workers {
		d.crew.workers = append(d.crew.workers, newMeter(d.framing, d.config.SNR))
	}
	if d.crew.jobs == nil {
		d.crew.jobs = make([]job, min(max(roundBins/(perJob*d.size), fewestJobs), mostJobs))
		for i := range d.crew.jobs {
			d.crew.jobs[i].spectra = makeSpectra(perJob, d.size)
		}
	}
}

// judgeRound judges the jobs in order, while workers take those ahead. It takes one itself whenever
// the next is not ready. It reports whether yield wants more.
func (d *Detector) judgeRound(samples radio.Samples, workers int, yield func([]Reading) bool) bool {
	step := len(d.crew.jobs[0].spectra) * d.window
	jobs := d.crew.jobs[:(samples.Len()+step-1)/step]
	for i := range jobs {
		jobs[i].done.Store(false)
	}
	var taken atomic.Int64
	takeOne := func(m meter) bool {
		n := int(taken.Add(1)) - 1
		if n < len(jobs) {
			jobs[n].fill(m, samples.Slice(n*step, min((n+1)*step, samples.Len())))
		}
		return n < len(jobs)
	}
	var working sync.WaitGroup
	defer working.Wait()
	defer taken.Store(int64(len(jobs)))
	for _, m := range d.crew.workers[:workers] {
		working.Go(func() {
			debug.SetPanicOnFault(true)
			for more := true; more; {
				more = takeOne(m)
			}
		})
	}

	for n := range jobs {
		j := &jobs[n]
		for !j.done.Load() {
			if !takeOne(d.meter) {
				working.Wait()
			}
		}
		if j.fault != nil {
			panic(j.fault)
		}
		for i, h := range j.health {
			copy(d.spectrum, j.spectra[i])
			if !yield(d.judge(d.window, h)) {
				return false
			}
		}
	}
	return true
}

// fill measures each window of the samples. It keeps a panic for the caller's goroutine, where it
// would have happened with no workers.
func (j *job) fill(m meter, samples radio.Samples) {
	defer func() {
		j.fault = recover()
		j.done.Store(true)
	}()
	j.health = j.health[:0]
	for i := range samples.Len() / m.window {
		j.health = append(j.health, m.measure(j.spectra[i], samples.Slice(i*m.window, (i+1)*m.window)))
	}
}
