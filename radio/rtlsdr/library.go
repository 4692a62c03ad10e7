package rtlsdr

import (
	"fmt"
	"path/filepath"
	"runtime"
	"unsafe"

	"github.com/cogmac/cogmac/internal/lumps"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/internal/vendorlib"
	"github.com/cogmac/cogmac/radio"
)

// device is a rtlsdr_dev_t pointer.
type device uintptr

// status is what most of the library's functions return. Opening passes on libusb's.
type status int32

const (
	statusUnchanged status = -2
	statusAccess    status = -3
	statusBusy      status = -6
)

// library is the part of librtlsdr that we use.
type library struct {
	deviceCount   func() uint32
	usbStrings    func(index uint32, maker, product, serial *byte) status
	open          func(d *device, index uint32) status
	close         func(device) status
	tunerType     func(device) rtl.Tuner
	crystals      func(d device, demodulator, tuner *uint32) status
	setSampleRate func(device, uint32) status
	setPPM        func(device, int32) status
	setFrequency  func(device, uint32) status
	setManualGain func(device, int32) status
	setGain       func(device, int32) status
	setDigitalAGC func(device, int32) status
	setBiasTee    func(device, int32) status
	resetBuffer   func(device) status
	readAsync     func(d device, callback, handle uintptr, buffers, length uint32) status
	cancelAsync   func(device) status

	onReceived uintptr
	// kernelDriverBound reports whether the DVB driver holds any dongle.
	kernelDriverBound func() bool
}

// load returns the library.
var load = vendorlib.Once(loadLibrary)

func loadLibrary() (*library, error) {
	names := []string{"librtlsdr.so.0", "librtlsdr.so.2"}
	if runtime.GOOS == "darwin" {
		names = []string{"librtlsdr.dylib", "/opt/homebrew/lib/librtlsdr.dylib"}
	}
	l := &library{kernelDriverBound: func() bool {
		interfaces, _ := filepath.Glob("/sys/bus/usb/drivers/dvb_usb_rtl28xxu/*:*")
		return len(interfaces) > 0
	}}
	if err := vendorlib.Load(names, l.bindings()); err != nil {
		return nil, fmt.Errorf("%w: install librtlsdr, on Debian with apt install rtl-sdr (%w)", radio.ErrNoLibrary, err)
	}
	l.onReceived = vendorlib.Callback(onReceived)
	return l, nil
}

func (l *library) bindings() []vendorlib.Binding {
	return []vendorlib.Binding{
		{Symbol: "rtlsdr_get_device_count", Func: &l.deviceCount},
		{Symbol: "rtlsdr_get_device_usb_strings", Func: &l.usbStrings},
		{Symbol: "rtlsdr_open", Func: &l.open},
		{Symbol: "rtlsdr_close", Func: &l.close},
		{Symbol: "rtlsdr_get_tuner_type", Func: &l.tunerType},
		{Symbol: "rtlsdr_get_xtal_freq", Func: &l.crystals},
		{Symbol: "rtlsdr_set_sample_rate", Func: &l.setSampleRate},
		{Symbol: "rtlsdr_set_freq_correction", Func: &l.setPPM},
		{Symbol: "rtlsdr_set_center_freq", Func: &l.setFrequency},
		{Symbol: "rtlsdr_set_tuner_gain_mode", Func: &l.setManualGain},
		{Symbol: "rtlsdr_set_tuner_gain", Func: &l.setGain},
		{Symbol: "rtlsdr_set_agc_mode", Func: &l.setDigitalAGC},
		{Symbol: "rtlsdr_set_bias_tee", Func: &l.setBiasTee},
		{Symbol: "rtlsdr_reset_buffer", Func: &l.resetBuffer},
		{Symbol: "rtlsdr_read_async", Func: &l.readAsync},
		{Symbol: "rtlsdr_cancel_async", Func: &l.cancelAsync},
	}
}

func check(what string, s status) error {
	if s == 0 {
		return nil
	}
	return fmt.Errorf("%s: librtlsdr returned %d", what, s)
}

var streams vendorlib.Handles[lumps.Stream]

func onReceived(buffer *byte, length uint32, handle uintptr) {
	if stream := streams.Get(handle); stream != nil {
		_ = stream.Push(unsafe.Slice(buffer, length)) // only a remote stream fails
	}
}
