package hackrf

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/cogmac/cogmac/internal/vendorlib"
	"github.com/cogmac/cogmac/radio"
)

// device is a hackrf_device pointer.
type device uintptr

// transfer is hackrf_transfer.
type transfer struct {
	_                         device
	buffer                    *byte
	bufferLength, validLength int32
	rxHandle, txHandle        uintptr
}

// deviceList is the start of hackrf_device_list_t.
type deviceList struct {
	serials **byte
	_, _    uintptr
	count   int32
}

// m0State is hackrf_m0_state, the counters of the core that moves samples.
type m0State struct {
	_          uint32
	mode       uint32
	bytes      uint32
	_          uint32
	shortfalls uint32
	_          [5]uint32
}

const m0Receiving = 2

// status is what most of the library's functions return.
type status int32

// library is the part of libhackrf that we use.
type library struct {
	init             func() status
	errorName        func(status) string
	deviceList       func() *deviceList
	deviceListOpen   func(*deviceList, int32, *device) status
	deviceListFree   func(*deviceList)
	close            func(device) status
	usbAPIVersion    func(device, *uint16) status
	versionString    func(device, *byte, uint8) status
	m0State          func(device, *m0State) status
	setSampleRate    func(device, float64) status
	setFilter        func(device, uint32) status
	setFrequency     func(device, uint64) status
	setLNAGain       func(device, uint32) status
	setVGAGain       func(device, uint32) status
	setTXGain        func(device, uint32) status
	setAmp           func(device, bool) status
	setBiasTee       func(device, bool) status
	setHardwareSync  func(device, bool) status
	setUnderrunLimit func(device, uint32) status
	setOverrunLimit  func(device, uint32) status
	enableFlush      func(d device, callback, handle uintptr) status
	startRX, startTX func(d device, callback, handle uintptr) status
	stopRX, stopTX   func(device) status

	onReceived, onWanted, onFlushed uintptr
}

// load returns the library. hackrf_exit is never called, since a hung call may be inside it for good.
var load = vendorlib.Once(loadLibrary)

func loadLibrary() (*library, error) {
	names := []string{"libhackrf.so.0"}
	if runtime.GOOS == "darwin" {
		names = []string{"libhackrf.0.dylib", "/opt/homebrew/lib/libhackrf.0.dylib"}
	}
	l := new(library)
	switch err := vendorlib.Load(names, l.bindings()); {
	case errors.Is(err, vendorlib.ErrTooOld):
		return nil, fmt.Errorf("%w (%w)", ErrOldLibrary, err)
	case err != nil:
		return nil, fmt.Errorf("%w: install libhackrf, on Debian with apt install libhackrf0 (%w)", radio.ErrNoLibrary, err)
	}
	if err := l.check("starting libusb", l.init()); err != nil {
		return nil, err
	}
	l.onReceived, l.onWanted, l.onFlushed = vendorlib.Callback(onReceived), vendorlib.Callback(onWanted), vendorlib.Callback(onFlushed)
	return l, nil
}

func (l *library) bindings() []vendorlib.Binding {
	return []vendorlib.Binding{
		{Symbol: "hackrf_init", Func: &l.init},
		{Symbol: "hackrf_error_name", Func: &l.errorName},
		{Symbol: "hackrf_device_list", Func: &l.deviceList},
		{Symbol: "hackrf_device_list_open", Func: &l.deviceListOpen},
		{Symbol: "hackrf_device_list_free", Func: &l.deviceListFree},
		{Symbol: "hackrf_close", Func: &l.close},
		{Symbol: "hackrf_usb_api_version_read", Func: &l.usbAPIVersion},
		{Symbol: "hackrf_version_string_read", Func: &l.versionString},
		{Symbol: "hackrf_get_m0_state", Func: &l.m0State},
		{Symbol: "hackrf_set_sample_rate", Func: &l.setSampleRate},
		{Symbol: "hackrf_set_baseband_filter_bandwidth", Func: &l.setFilter},
		{Symbol: "hackrf_set_freq", Func: &l.setFrequency},
		{Symbol: "hackrf_set_lna_gain", Func: &l.setLNAGain},
		{Symbol: "hackrf_set_vga_gain", Func: &l.setVGAGain},
		{Symbol: "hackrf_set_txvga_gain", Func: &l.setTXGain},
		{Symbol: "hackrf_set_amp_enable", Func: &l.setAmp},
		{Symbol: "hackrf_set_antenna_enable", Func: &l.setBiasTee},
		{Symbol: "hackrf_set_hw_sync_mode", Func: &l.setHardwareSync},
		{Symbol: "hackrf_set_tx_underrun_limit", Func: &l.setUnderrunLimit},
		{Symbol: "hackrf_set_rx_overrun_limit", Func: &l.setOverrunLimit},
		{Symbol: "hackrf_enable_tx_flush", Func: &l.enableFlush},
		{Symbol: "hackrf_start_rx", Func: &l.startRX},
		{Symbol: "hackrf_start_tx", Func: &l.startTX},
		{Symbol: "hackrf_stop_rx", Func: &l.stopRX},
		{Symbol: "hackrf_stop_tx", Func: &l.stopTX},
	}
}

// check turns a status into an error. The library has one status for every USB failure, and only
// its name, which is libusb's, tells them apart.
func (l *library) check(what string, s status) error {
	if s == 0 {
		return nil
	}
	name := l.errorName(s)
	switch {
	case strings.HasPrefix(name, "Access denied"):
		return vendorlib.ErrPermission
	case name == "Resource busy":
		return vendorlib.ErrBusy
	}
	return fmt.Errorf("%s: %s", what, name)
}

// serialNumbers returns each device's serial number, which is empty where it could not be read.
func (l *deviceList) serialNumbers() []string {
	serials := make([]string, l.count)
	for i, text := range unsafe.Slice(l.serials, l.count) {
		for ; text != nil && *text != 0; text = (*byte)(unsafe.Add(unsafe.Pointer(text), 1)) {
			serials[i] += string(rune(*text))
		}
	}
	return serials
}

// radios lets the callbacks find their radio. They run on the library's threads, under a lock that
// stopping takes, so they never block or call the library.
var radios vendorlib.Handles[Radio]

const carryOn, endStream = 0, 1

func onReceived(t *transfer) int32 {
	r := radios.Get(t.rxHandle)
	if r == nil {
		return endStream
	}
	_ = r.stream.Push(unsafe.Slice(t.buffer, t.validLength)) // only a remote stream fails
	return carryOn
}

// onWanted fills a transfer. The one that ends the stream is not sent, so it carries no samples.
func onWanted(t *transfer) int32 {
	t.validLength = 0
	if r := radios.Get(t.txHandle); r != nil {
		t.validLength = int32(r.feed.next(unsafe.Slice(t.buffer, t.bufferLength), r.Now()))
	}
	if t.validLength == 0 {
		return endStream
	}
	return carryOn
}

func onFlushed(handle uintptr, success int32) {
	if r := radios.Get(handle); r != nil {
		select {
		case r.flushed <- success != 0:
		default:
		}
	}
}
