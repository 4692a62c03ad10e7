package dsp_test

import (
	"os"
	"runtime/debug"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// walledPages returns memory with a page on each side that faults when touched.
func walledPages(t *testing.T) []byte {
	page := os.Getpagesize()
	all, err := unix.Mmap(-1, 0, 10*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(all) })
	if err := unix.Mprotect(all[page:9*page], unix.PROT_READ); err != nil {
		t.Fatal(err)
	}
	return all[page : 9*page]
}

// Guard values catch stray writes, but only a fault catches a stray read.
func TestKernelsReadOnlyTheirInput(t *testing.T) {
	memory := walledPages(t)
	ends := func(bytes int) [][]byte { return [][]byte{memory[:bytes], memory[len(memory)-bytes:]} }
	onEachTier(t, func(t *testing.T) {
		debug.SetPanicOnFault(true)
		defer func() {
			if fault := recover(); fault != nil {
				t.Fatal(fault)
			}
		}()
		resampler := dsp.NewResampler(3, 2)
		for _, n := range []int{16, 17, 64, 95, 128, 256, 384, 1024, 1536} {
			dst := make([]complex64, n)
			for _, f := range formats {
				for _, b := range ends(n * f.Size()) {
					in := radio.Samples{Format: f, Bytes: b}
					dsp.Decode(dst, in)
					dsp.Inspect(in)
					for size := dsp.MinSpectrumSize; size <= n; size *= 2 {
						dsp.NewOverlappedSpectrum(size).Add(make([]float32, size), in)
					}
				}
			}
			for _, b := range ends(8 * n) {
				src := unsafe.Slice((*complex64)(unsafe.Pointer(&b[0])), n)
				dsp.NewMixer(1, 7).MixAdd(dst, src, 1)
				resampler.At(dst, src, -0.5)
				for _, f := range formats {
					dsp.Encode(radio.MakeSamples(f, n), src)
				}
			}
		}
	})
}
