package hackrf

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
)

const (
	ms          = time.Millisecond
	loud, quiet = 915 * radio.MHz, 868 * radio.MHz
	fakeSerial  = "0000000000000000457863c82b1a5e4f"
	junk        = 0x55 // what a transfer holds before it is filled

	statusUSB     status = -1000
	statusBusy    status = -6
	statusNothing status = -9999
)

type mode int

const (
	idle mode = iota
	receiving
	transmitting
)

// fakeState is what a test may see and change of the fake.
type fakeState struct {
	mode          mode
	claimed       bool
	amp, biasTee  bool
	hardwareSync  bool
	rate          float64
	frequency     uint64
	sent          []byte
	transfersSent []int
	sentWithAmp   bool
	handedOver    time.Time

	serials   []string
	api       uint16
	usbError  string        // makes every request to the device fail
	silent    bool          // stops the samples
	wedge     chan struct{} // blocks every request until it is closed
	slowStart time.Duration // delays the first callback of a burst
	hostStall time.Duration // delays the next later callback, once
	counter   uint32        // bytes, as of countedAt
}

// fake plays libhackrf and one device, in virtual time, with the quirks that the driver must survive.
type fake struct {
	mu sync.Mutex
	fakeState
	tunings    []tuning
	countedAt  time.Time
	shortfalls uint32
	flushTo    uintptr
	stop, done chan struct{} // of the running stream
}

type tuning struct {
	at        time.Time
	frequency uint64
}

// No test or example may reach a radio that happens to be plugged in.
func init() {
	load = func() (*library, error) { return newFake().library(), nil }
}

func newFake() *fake {
	return &fake{fakeState: fakeState{serials: []string{fakeSerial}, api: minFirmware}}
}

func (f *fake) state() fakeState {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.fakeState
}

func (f *fake) change(change func(*fakeState)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change(&f.fakeState)
}

func (f *fake) open(t *testing.T, c Config) *Radio {
	t.Helper()
	r, err := open(t.Context(), f.library(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

// request is one control transfer.
func (f *fake) request(apply func()) status {
	if wedge := f.state().wedge; wedge != nil {
		<-wedge
	}
	time.Sleep(100 * time.Microsecond)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.usbError != "" {
		return statusUSB
	}
	apply()
	return 0
}

func (f *fake) setMode(m mode) status {
	return f.request(func() {
		if f.mode != idle {
			f.amp, f.biasTee = false, false
		}
		f.mode, f.countedAt, f.shortfalls = m, time.Now(), 0
	})
}

func (f *fake) library() *library {
	ignore := func(device, uint32) status { return f.request(func() {}) }
	flag := func(field *bool) func(device, bool) status {
		return func(_ device, on bool) status { return f.request(func() { *field = on }) }
	}
	stop := func(device) status {
		if !f.endStream() {
			return statusNothing
		}
		return f.setMode(idle)
	}
	return &library{
		errorName: func(status) string { return f.state().usbError },
		deviceList: func() *deviceList {
			texts := []*byte{}
			for _, serial := range f.state().serials {
				texts = append(texts, &[]byte(serial + "\x00")[0])
			}
			return &deviceList{serials: &append(texts, nil)[0], count: int32(len(texts))}
		},
		deviceListFree: func(*deviceList) {},
		deviceListOpen: func(_ *deviceList, _ int32, d *device) status {
			return f.request(func() { *d, f.claimed = 1, true })
		},
		close: func(device) status {
			defer f.change(func(s *fakeState) { s.claimed = false })
			defer f.endStream()
			return f.setMode(idle)
		},
		usbAPIVersion: func(_ device, api *uint16) status { *api = f.state().api; return 0 },
		versionString: func(_ device, text *byte, _ uint8) status { return f.request(func() { *text = 'v' }) },
		m0State: func(_ device, s *m0State) status {
			f.request(func() {
				s.mode, s.shortfalls = m0Receiving, f.shortfalls
				s.bytes = f.counter + uint32(minRate.Samples(time.Since(f.countedAt))*sampleBytes)
			})
			return 0 // even if the request failed
		},
		setSampleRate: func(_ device, rate float64) status { return f.request(func() { f.rate = rate }) },
		setFrequency: func(_ device, hz uint64) status {
			return f.request(func() { f.frequency, f.tunings = hz, append(f.tunings, tuning{time.Now(), hz}) })
		},
		setFilter: ignore, setLNAGain: ignore, setVGAGain: ignore, setTXGain: ignore, setUnderrunLimit: ignore, setOverrunLimit: ignore,
		setAmp: flag(&f.amp), setBiasTee: flag(&f.biasTee), setHardwareSync: flag(&f.hardwareSync),
		enableFlush: func(_ device, _, handle uintptr) status { f.flushTo = handle; return 0 },
		startRX:     func(_ device, _, handle uintptr) status { return f.startRX(handle) },
		startTX:     func(_ device, _, handle uintptr) status { return f.startTX(handle) },
		stopRX:      stop, stopTX: stop,
	}
}

func (f *fake) startStream(run func(sleep func(time.Duration) bool)) status {
	if f.stop != nil {
		return statusBusy
	}
	stop, done := make(chan struct{}), make(chan struct{})
	f.stop, f.done = stop, done
	go func() {
		defer close(done)
		run(func(d time.Duration) bool {
			select {
			case <-time.After(d):
				return true
			case <-stop:
				return false
			}
		})
	}()
	return 0
}

func (f *fake) endStream() bool {
	if f.stop == nil {
		return false
	}
	close(f.stop)
	<-f.done
	f.stop = nil
	return true
}

var loudBytes = slices.Repeat([]byte{50, 50, 206, 206}, transferBytes/4)

func (f *fake) startRX(handle uintptr) status {
	if s := f.setMode(receiving); s != 0 {
		return s
	}
	return f.startStream(func(sleep func(time.Duration) bool) {
		buf := make([]byte, transferBytes)
		for began := time.Now(); sleep(duration(minRate, transferBytes)); began = time.Now() {
			f.mu.Lock()
			for _, t := range f.tunings {
				rest := buf[min(max(minRate.Samples(t.at.Sub(began)), 0)*sampleBytes, transferBytes):]
				if clear(rest); radio.Hz(t.frequency) == loud {
					copy(rest, loudBytes)
				}
			}
			f.tunings = f.tunings[len(f.tunings)-1:]
			silent, lost := f.silent || f.usbError != "", f.hostStall
			f.hostStall = 0
			f.mu.Unlock()
			if !silent {
				onReceived(&transfer{buffer: &buf[0], bufferLength: transferBytes, validLength: transferBytes, rxHandle: handle})
			}
			if lost > 0 {
				f.change(func(*fakeState) { f.countedAt, f.shortfalls = f.countedAt.Add(lost), f.shortfalls+1 })
				sleep(lost)
			}
		}
	})
}

func (f *fake) startTX(handle uintptr) status {
	if s := f.setMode(transmitting); s != 0 {
		return s
	}
	time.Sleep(f.state().slowStart)
	f.change(func(s *fakeState) { s.sent, s.transfersSent, s.sentWithAmp, s.handedOver = nil, nil, s.amp, time.Now() })
	var queue [][]byte
	more := true
	fill := func() {
		buf := slices.Repeat([]byte{junk}, transferBytes)
		t := transfer{buffer: &buf[0], bufferLength: transferBytes, validLength: transferBytes, txHandle: handle}
		if more = more && onWanted(&t) == 0 && t.validLength > 0; more {
			queue = append(queue, buf[:t.validLength])
		}
	}
	for range transferCount {
		fill()
	}
	if len(queue) == 0 {
		panic("libhackrf would test an uninitialised variable")
	}
	return f.startStream(func(sleep func(time.Duration) bool) {
		for ; len(queue) > 0; queue = queue[1:] {
			if !sleep(duration(minRate, len(queue[0]))) {
				return
			}
			var stall time.Duration
			f.change(func(s *fakeState) {
				s.sent, s.transfersSent = append(s.sent, queue[0]...), append(s.transfersSent, len(queue[0]))
				stall, s.hostStall = s.hostStall, 0
			})
			sleep(stall)
			fill()
		}
		if sleep(ms) && !f.state().silent {
			onFlushed(f.flushTo, 1)
		}
	})
}
