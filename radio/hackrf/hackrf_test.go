package hackrf

import (
	"bytes"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// withRadio runs a test in virtual time, on a radio that is receiving.
func withRadio(t *testing.T, c Config, test func(*testing.T, *fake, *Radio)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		f := newFake()
		r := f.open(t, c)
		if _, err := listen(t, r, r.Now(), ms); err != nil {
			t.Fatal(err)
		}
		test(t, f, r)
	})
}

func listen(t *testing.T, r *Radio, from, length time.Duration) (radio.Capture, error) {
	return r.Receive(t.Context(), loud, from, radio.MakeSamples(radio.CS8, int(minRate.Samples(length))))
}

// burst returns n samples, none of them zero, that must end within spare of the soonest they could.
func burst(r *Radio, n int64, spare time.Duration) radio.Burst {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(i%61+1)/128, -float32(i%59+1)/128)
	}
	return radio.Burst{Center: loud, Samples: samples, Window: radio.Span{Start: r.Now(), End: r.Now() + minRate.Duration(n) + spare}}
}

func TestBurstsLeaveWholeAndClean(t *testing.T) {
	const full = transferBytes / sampleBytes
	for _, n := range []int64{1, 255, 256, 8000, full - 1, full, full + 1, 4 * full, 5*full + 77} {
		withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
			b := burst(r, n, r.Info().Latency.ToTransmit)
			span, err := r.Transmit(t.Context(), b)
			if err != nil || span.Length() != minRate.Duration(n) || span.Start < b.Window.Start || span.End > b.Window.End {
				t.Fatalf("%d samples: got %+v, %v for the window %+v", n, span, err, b.Window)
			}
			want := radio.MakeSamples(radio.CS8, int(n))
			want.Encode(b.Samples)
			s := f.state()
			if !bytes.Equal(bytes.TrimLeft(s.sent, "\x00"), want.Bytes) || len(s.sent) >= len(want.Bytes)+packetBytes {
				t.Errorf("%d samples left as %d other bytes", n, len(s.sent))
			}
			if s.transfersSent[0]%packetBytes != 0 || slices.ContainsFunc(s.transfersSent[1:], func(n int) bool { return n != transferBytes }) {
				t.Errorf("transfers of %v: only the first may be short, and by whole packets", s.transfersSent)
			}
			if after, err := listen(t, r, 0, ms); err != nil || after.Start < span.End || after.Start > span.End+r.Info().Latency.ToReceive {
				t.Errorf("after a burst that ended at %v, heard from %v, %v", span.End, after.Start, err)
			}
		})
	}
}

func TestBuffersGrowWithNeitherTheRateNorTheBurst(t *testing.T) {
	long := radio.Burst{Samples: make([]complex64, 2<<20)}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	newFake().open(t, Config{SampleRate: maxRate}).feed.load(long)
	runtime.ReadMemStats(&after)
	if size := after.TotalAlloc - before.TotalAlloc; size > 6<<20 {
		t.Errorf("the radio took %d bytes", size)
	}
}

func TestSilenceTimesTheStart(t *testing.T) {
	for _, n := range []int64{8000, 131_000} {
		withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
			f.change(func(s *fakeState) { s.slowStart = 3 * ms })
			b := burst(r, n, 22*ms)
			b.Window.Start += 20 * ms
			span, err := r.Transmit(t.Context(), b)
			s := f.state()
			signal := bytes.TrimLeft(s.sent, "\x00")
			start := s.handedOver.Sub(r.Info().Origin) + soonestStart + duration(minRate, len(s.sent)-len(signal))
			if err != nil || len(signal) != int(n)*sampleBytes || span.Length() != minRate.Duration(n) || start < b.Window.Start || start > b.Window.Start+ms/10 {
				t.Errorf("%d bytes began at %v, reported as %+v, %v, for the window %+v", len(signal), start, span, err, b.Window)
			}
		})
	}
}

func TestAmpAndBiasSurviveATurnaround(t *testing.T) {
	for _, txAmp := range []bool{false, true} {
		withRadio(t, Config{Transmit: true, RXAmp: true, TXAmp: txAmp, BiasTee: true}, func(t *testing.T, f *fake, r *Radio) {
			if _, err := r.Transmit(t.Context(), burst(r, 8000, time.Second)); err != nil {
				t.Fatal(err)
			}
			if s := f.state(); s.mode != receiving || !s.amp || !s.biasTee || s.sentWithAmp != txAmp {
				t.Errorf("mode %d, amp %v, bias %v, amp while sending %v", s.mode, s.amp, s.biasTee, s.sentWithAmp)
			}
		})
	}
}

func TestOpenUndoesWhatAnotherProgramLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFake()
		f.mode, f.amp, f.hardwareSync = transmitting, true, true
		f.open(t, Config{})
		if s := f.state(); s.mode != idle || s.amp || s.hardwareSync {
			t.Errorf("mode %d, amp %v, hardware sync %v", s.mode, s.amp, s.hardwareSync)
		}
	})
}

func TestAFastCrystalIsAskedForLess(t *testing.T) {
	withRadio(t, Config{PPM: 20}, func(t *testing.T, f *fake, _ *Radio) {
		if s := f.state(); s.frequency != 914_981_700 || s.rate != 7_999_840 {
			t.Errorf("asked for %d Hz at %.0f S/s", s.frequency, s.rate)
		}
	})
}

func TestTransmittingNeedsPermission(t *testing.T) {
	withRadio(t, Config{}, func(t *testing.T, f *fake, r *Radio) {
		if _, err := r.Transmit(t.Context(), burst(r, 8000, time.Second)); !errors.Is(err, radio.ErrRefused) || f.state().sent != nil {
			t.Errorf("got %v, want ErrRefused and nothing sent", err)
		}
	})
}

func TestASlowTurnaroundSendsNothing(t *testing.T) {
	withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
		f.change(func(s *fakeState) { s.slowStart = 30 * ms })
		_, err := r.Transmit(t.Context(), burst(r, 8000, 20*ms))
		if s := f.state(); !errors.Is(err, radio.ErrLate) || len(bytes.Trim(s.sent, "\x00")) > 0 || s.mode != receiving {
			t.Errorf("got %v, %d bytes sent and mode %d", err, len(s.sent), s.mode)
		}
	})
}

func TestARaisedLatencyMakesRoomForASlowTurnaround(t *testing.T) {
	withRadio(t, Config{Transmit: true, Latency: radio.Latency{ToTransmit: 80 * ms}}, func(t *testing.T, f *fake, r *Radio) {
		for _, slow := range []time.Duration{0, 30 * ms, 70 * ms} {
			f.change(func(s *fakeState) { s.slowStart = slow })
			b := burst(r, 8000, 85*ms)
			b.Window.Start += 80 * ms
			span, err := r.Transmit(t.Context(), b)
			if sent := bytes.TrimLeft(f.state().sent, "\x00"); err != nil || len(sent) != 16_000 || span.Start < b.Window.Start {
				t.Errorf("%v slow: sent %d bytes in %+v, %v, for the window %+v", slow, len(sent), span, err, b.Window)
			}
		}
	})
}

func TestAStallCutsALongBurstShort(t *testing.T) {
	withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
		f.change(func(s *fakeState) { s.hostStall = 150 * ms })
		b := burst(r, minRate.Samples(300*ms), 20*ms)
		span, err := r.Transmit(t.Context(), b)
		if sent := f.state().transfersSent; err != nil || len(sent) != 4 || span.End > b.Window.End {
			t.Errorf("got %+v, %v and transfers of %v, want only the four that were queued", span, err, sent)
		}
	})
}

func TestEveryWayOutOfABurstStopsTheTransmitter(t *testing.T) {
	for name, tt := range map[string]struct {
		interrupt func(*fake, *Radio, context.CancelFunc)
		want      error
		within    time.Duration
	}{
		"cancel":   {func(_ *fake, _ *Radio, cancel context.CancelFunc) { cancel() }, context.Canceled, ms},
		"close":    {func(_ *fake, r *Radio, _ context.CancelFunc) { go r.Close() }, radio.ErrClosed, ms},
		"no flush": {func(f *fake, _ *Radio, _ context.CancelFunc) { f.change(func(s *fakeState) { s.silent = true }) }, radio.ErrLost, 1200 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				result := make(chan error)
				go func() {
					_, err := r.Transmit(ctx, burst(r, minRate.Samples(100*ms), time.Second))
					result <- err
				}()
				time.Sleep(30 * ms)
				before := f.state().mode
				tt.interrupt(f, r, cancel)
				time.Sleep(tt.within)
				if after, err := f.state().mode, <-result; before != transmitting || after != idle || !errors.Is(err, tt.want) {
					t.Errorf("mode went from %d to %d with %v", before, after, err)
				}
			})
		})
	}
}

func TestLostSamplesAreReportedAndRedated(t *testing.T) {
	withRadio(t, Config{}, func(t *testing.T, f *fake, r *Radio) {
		f.change(func(s *fakeState) { s.hostStall = 40 * ms })
		if got, err := listen(t, r, r.Now(), 60*ms); err != nil || !got.Dropped || r.Drops() != 1 {
			t.Fatalf("got %+v, %v and %d drops", got, err, r.Drops())
		}
		got, err := listen(t, r, r.Now(), 20*ms)
		if late := r.Now() - got.End; err != nil || got.Dropped || late > r.Info().Latency.Delivery {
			t.Errorf("afterwards got %+v, %v, delivered %v after its date", got, err, late)
		}
	})
}

func TestTheSampleCounterMayWrap(t *testing.T) {
	withRadio(t, Config{}, func(t *testing.T, f *fake, r *Radio) {
		// Both counts are moved to just short of 2^32 bytes.
		lump := make([]byte, 1<<20)
		for range 4095 {
			_ = r.stream.Push(lump)
		}
		f.change(func(s *fakeState) { s.counter = 4095 << 20 })
		last, _ := listen(t, r, r.Now()+20*ms, ms)
		for range 20 {
			next, err := listen(t, r, last.End, 10*ms)
			if err != nil || next.Dropped || next.Start != last.End {
				t.Fatalf("after %v got %+v, %v", last.End, next, err)
			}
			last = next
		}
		if bytes := r.stream.Count() * sampleBytes; bytes <= math.MaxUint32 {
			t.Errorf("only %d bytes have passed", bytes)
		}
	})
}

func TestALostRadioIsReleasedAndCanBeReopened(t *testing.T) {
	for name, fault := range map[string]func(*fakeState){
		"unplugged": func(s *fakeState) { s.usbError = "No such device" },
		"silent":    func(s *fakeState) { s.silent = true },
		"wedged":    func(s *fakeState) { s.wedge = make(chan struct{}) },
	} {
		t.Run(name, func(t *testing.T) {
			withRadio(t, Config{Transmit: true}, func(t *testing.T, f *fake, r *Radio) {
				f.change(fault)
				began := r.Now()
				if _, err := listen(t, r, r.Now(), 20*ms); !errors.Is(err, radio.ErrLost) || r.Now()-began > 1500*ms {
					t.Fatalf("got %v after %v", err, r.Now()-began)
				}
				if _, err := r.Transmit(t.Context(), burst(r, 8000, time.Second)); !errors.Is(err, radio.ErrLost) {
					t.Errorf("Transmit gave %v", err)
				}
				f.change(func(s *fakeState) {
					if s.wedge != nil {
						close(s.wedge)
					}
					s.usbError, s.silent, s.wedge = "", false, nil
				})
				time.Sleep(10 * ms)
				if f.state().claimed {
					t.Fatal("the device is still claimed")
				}
				if _, err := listen(t, f.open(t, Config{}), 0, ms); err != nil {
					t.Errorf("after reopening: %v", err)
				}
			})
		})
	}
}

func TestOldSamplesAreNotRedatedByAFailedCounterRead(t *testing.T) {
	withRadio(t, Config{}, func(t *testing.T, f *fake, r *Radio) {
		time.Sleep(100 * ms)
		f.change(func(s *fakeState) { s.usbError = "No such device" })
		if got, err := listen(t, r, r.Now(), 20*ms); !errors.Is(err, radio.ErrLost) {
			t.Errorf("an unplugged radio delivered %+v, %v", got, err)
		}
	})
}

func TestOpenNamesTheCure(t *testing.T) {
	for name, tt := range map[string]struct {
		serial string
		fault  func(*fakeState)
		want   string
	}{
		"none":         {"", func(s *fakeState) { s.serials = nil }, radio.ErrNotFound.Error()},
		"another":      {"beef", func(*fakeState) {}, "beef is not among " + fakeSerial},
		"ambiguous":    {"4f", func(s *fakeState) { s.serials = append(s.serials, "004f") }, "more than one"},
		"unreadable":   {"4f", func(s *fakeState) { s.serials = []string{""} }, radio.ErrPermission.Error()},
		"forbidden":    {"", func(s *fakeState) { s.usbError = "Access denied (insufficient permissions)" }, radio.ErrPermission.Error()},
		"busy":         {"5E4F", func(s *fakeState) { s.usbError = "Resource busy" }, radio.ErrBusy.Error()},
		"old firmware": {"", func(s *fakeState) { s.api = 0x0104 }, ErrOldFirmware.Error()},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake()
			f.change(tt.fault)
			_, err := open(t.Context(), f.library(), Config{Serial: tt.serial})
			if err == nil || !strings.Contains(err.Error(), tt.want) || f.state().claimed {
				t.Errorf("got %v, want %q and the device left free", err, tt.want)
			}
		})
	}
}

func TestList(t *testing.T) {
	f := newFake()
	f.api = 0x0104
	got, err := f.library().list()
	if err != nil || len(got) != 1 || got[0].Serial != fakeSerial || got[0].Firmware != "v" || !errors.Is(got[0].Err, ErrOldFirmware) || f.state().claimed {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadConfigs(t *testing.T) {
	for want, c := range map[string]Config{
		"2MHz is outside 8MHz to 20MHz": {SampleRate: 2 * radio.MHz},
		"LNA gain of 20dB":              {LNAGain: 20},
		"VGA gain of 64dB":              {VGAGain: 64},
		"transmit gain of -1dB":         {TXGain: -1},
		"NaN ppm":                       {PPM: math.NaN()},
		`serial "0x4f"`:                 {Serial: "0x4f"},
	} {
		if _, err := Open(t.Context(), c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
