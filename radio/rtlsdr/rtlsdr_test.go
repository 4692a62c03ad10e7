package rtlsdr

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

const loud, quiet = 915 * radio.MHz, 868 * radio.MHz

// fakeState is what a test may see and change of the fake.
type fakeState struct {
	claimed, reading, cancelled       bool
	frequency, rate                   uint32
	manual, gain, digitalAGC, biasTee int32

	serials      []string
	openStatus   status
	detachFails  bool
	kernelDriver bool
	v4           bool
	tunerCrystal uint32
	unplugged    bool
	silent       bool
	wedge        chan struct{} // blocks tuning until it is closed
	slowStart    time.Duration // delays the read loop
}

// fake plays librtlsdr and its dongles, in virtual time.
type fake struct {
	mu sync.Mutex
	fakeState
}

// No test or example may reach a radio that happens to be plugged in.
func init() {
	load = func() (*library, error) { return newFake().library(), nil }
}

func newFake() *fake {
	return &fake{fakeState: fakeState{serials: []string{"00000001"}, digitalAGC: 1, tunerCrystal: 28_800_000}}
}

func (f *fake) state() fakeState {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.fakeState
}

func (f *fake) change(change func(*fakeState)) status {
	f.mu.Lock()
	defer f.mu.Unlock()
	change(&f.fakeState)
	return 0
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

func (f *fake) library() *library {
	setter := func(field *int32) func(device, int32) status {
		return func(_ device, v int32) status { return f.change(func(*fakeState) { *field = v }) }
	}
	return &library{
		kernelDriverBound: func() bool { return f.state().kernelDriver },
		deviceCount:       func() uint32 { return uint32(len(f.state().serials)) },
		usbStrings: func(i uint32, maker, product, serial *byte) status {
			s := f.state()
			if s.openStatus == statusAccess {
				return statusAccess
			}
			if copy(unsafe.Slice(serial, 256), s.serials[i]); s.v4 {
				copy(unsafe.Slice(maker, 256), "RTLSDRBlog")
				copy(unsafe.Slice(product, 256), "Blog V4")
			}
			return 0
		},
		open: func(d *device, _ uint32) status {
			if s := f.state(); s.openStatus != 0 || s.detachFails {
				return s.openStatus
			}
			return f.change(func(s *fakeState) { *d, s.claimed = 1, true })
		},
		close:     func(device) status { return f.change(func(s *fakeState) { s.claimed = false }) },
		tunerType: func(device) rtl.Tuner { return rtl.R820T },
		crystals: func(_ device, demodulator, tuner *uint32) status {
			return f.change(func(s *fakeState) { *demodulator, *tuner = 28_800_000, s.tunerCrystal })
		},
		setSampleRate: func(_ device, rate uint32) status { return f.change(func(s *fakeState) { s.rate = rate }) },
		setPPM:        func(device, int32) status { return statusUnchanged },
		setFrequency: func(_ device, hz uint32) status {
			if wedge := f.state().wedge; wedge != nil {
				<-wedge
			}
			time.Sleep(30 * time.Millisecond)
			return f.change(func(s *fakeState) { s.frequency = hz })
		},
		setManualGain: func(_ device, on int32) status { return f.change(func(s *fakeState) { s.manual, s.gain = on, 0 }) },
		setGain:       setter(&f.gain), setDigitalAGC: setter(&f.digitalAGC), setBiasTee: setter(&f.biasTee),
		resetBuffer: func(device) status { return 0 },
		cancelAsync: func(device) status { return f.change(func(s *fakeState) { s.cancelled = s.reading }) },
		readAsync:   f.read,
	}
}

// read delivers each buffer as it was tuned when the buffer began.
func (f *fake) read(_ device, _, handle uintptr, _, length uint32) status {
	time.Sleep(f.state().slowStart)
	f.change(func(s *fakeState) { s.reading, s.cancelled = true, false })
	defer f.change(func(s *fakeState) { s.reading = false })
	due := time.Now()
	for s := f.state(); !s.cancelled && !s.unplugged; s = f.state() {
		buffer := slices.Repeat([]byte{128}, int(length))
		if radio.Hz(s.frequency) == loud {
			buffer = slices.Repeat([]byte{200, 200, 50, 50}, int(length)/4)
		}
		due = due.Add(radio.Hz(s.rate).Duration(int64(length / 2)))
		time.Sleep(time.Until(due))
		if !s.silent {
			onReceived(&buffer[0], length, handle)
		}
	}
	return 0
}

func TestGainIsFixedAndBiasEndsWithClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFake()
		r := f.open(t, Config{Gain: 30, BiasTee: true})
		if s := f.state(); s.manual != 1 || s.digitalAGC != 0 || s.gain != 297 || r.Info().Gain != 29.7 || s.biasTee != 1 {
			t.Errorf("the dongle is left as %+v, with a declared gain of %v", s, r.Info().Gain)
		}
		r.Close()
		if s := f.state(); s.biasTee != 0 || s.claimed || s.reading {
			t.Errorf("after closing it is %+v", s)
		}
	})
}

func TestACancelThatComesTooSoonIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFake()
		f.slowStart = 1500 * time.Millisecond
		if _, err := open(t.Context(), f.library(), Config{}); !errors.Is(err, radio.ErrLost) || f.state().claimed {
			t.Errorf("got %v and %+v, want ErrLost and a free dongle", err, f.state())
		}
	})
}

func TestALostDongleIsReleasedAndCanBeReopened(t *testing.T) {
	for name, fault := range map[string]func(*fakeState){
		"unplugged": func(s *fakeState) { s.unplugged = true },
		"silent":    func(s *fakeState) { s.silent = true },
		"wedged":    func(s *fakeState) { s.wedge = make(chan struct{}) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFake()
				r, samples := f.open(t, Config{}), radio.MakeSamples(radio.CU8, 20_000)
				f.change(fault)
				if _, err := r.Receive(t.Context(), loud, r.Now(), samples); !errors.Is(err, radio.ErrLost) {
					t.Fatalf("got %v, want ErrLost", err)
				}
				f.change(func(s *fakeState) {
					if s.wedge != nil {
						close(s.wedge)
					}
					s.unplugged, s.silent, s.wedge = false, false, nil
				})
				time.Sleep(100 * time.Millisecond)
				if f.state().claimed {
					t.Fatal("the dongle is still claimed")
				}
				if _, err := f.open(t, Config{}).Receive(t.Context(), loud, 0, samples); err != nil {
					t.Errorf("after reopening: %v", err)
				}
			})
		})
	}
}

func TestOpenAndListNameTheCure(t *testing.T) {
	for name, tt := range map[string]struct {
		fault func(*fakeState)
		want  error
	}{
		"forbidden":     {func(s *fakeState) { s.openStatus = statusAccess }, radio.ErrPermission},
		"busy":          {func(s *fakeState) { s.openStatus = statusBusy }, radio.ErrBusy},
		"kernel driver": {func(s *fakeState) { s.openStatus, s.kernelDriver = statusBusy, true }, ErrKernelDriver},
		"detach fails":  {func(s *fakeState) { s.detachFails = true }, ErrKernelDriver},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake()
			f.change(tt.fault)
			_, err := open(t.Context(), f.library(), Config{Serial: "00000001"})
			if devices, _ := f.library().list(); !errors.Is(err, tt.want) || len(devices) != 1 || !errors.Is(devices[0].Err, tt.want) {
				t.Errorf("Open gave %v and List %+v, want %v", err, devices, tt.want)
			}
		})
	}
}

func TestAV4OnAnOldLibraryIsWarnedOf(t *testing.T) {
	for crystal, want := range map[uint32]error{16_000_000: ErrOldLibrary, 28_800_000: nil} {
		synctest.Test(t, func(t *testing.T) {
			f := newFake()
			f.v4, f.tunerCrystal = true, crystal
			devices, _ := f.library().list()
			if got := f.open(t, Config{}).Warning(); !errors.Is(got, want) || !errors.Is(devices[0].Err, want) {
				t.Errorf("with a tuner crystal of %d Hz got %v and %+v, want %v", crystal, got, devices, want)
			}
		})
	}
}

func TestBadConfigs(t *testing.T) {
	f := newFake()
	f.serials = []string{"1", "1", "2"}
	for want, c := range map[string]Config{
		"cannot sample at 500kHz": {Serial: "2", SampleRate: 500 * radio.KHz},
		"no gain of 60dB":         {Serial: "2", Gain: 60},
		"cannot correct 1000 ppm": {Serial: "2", PPM: 1000},
		"rtl_eeprom":              {Serial: "1"},
		`"3" is not among`:        {Serial: "3"},
	} {
		if _, err := open(t.Context(), f.library(), c); err == nil || !strings.Contains(err.Error(), want) || f.state().claimed {
			t.Errorf("got %v, want %q and a free dongle", err, want)
		}
	}
}
