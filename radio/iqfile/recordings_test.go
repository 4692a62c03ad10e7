package iqfile_test

import (
	"errors"
	"testing"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/test/harness"
)

func TestRealRecordings(t *testing.T) {
	for _, c := range []struct {
		name         string
		format       radio.Format
		rate, center radio.Hz
		samples      int
	}{
		{"hackrf_tdlte_2360M_19200k.cs8", radio.CS8, 19.2e6, 2360e6, 1_536_000},
		{"hackrf_lte_1871.75M_19200k.cs8", radio.CS8, 19.2e6, 1871.75e6, 1_536_000},
		{"rtlsdr_ook_a_433.92M_250k.cu8", radio.CU8, 250e3, 433.92e6, 131_072},
		{"nbiot_uplink.sigmf-meta", radio.CS16, 640e3, 832_344_126, 512_000},
		{"dmr_call.sigmf-data", radio.CF32, 48e3, 446_006_250, 81_600},
		{"adsb", radio.CF32, 2e6, 1090e6, 400_000},
		{"kiwisdr_dcf77_77.5k.wav", radio.CS16, 12_001, 0, 696 * 512},
	} {
		r := open(t, harness.Recording(t, c.name), iqfile.Options{})
		got, err := drain(t.Context(), r)
		info, contents := r.Info(), r.Contents()
		if err != nil || len(got) != c.samples*c.format.Size() || info.Format != c.format || info.SampleRate != c.rate || info.Tuning.Center != c.center {
			t.Errorf("%s: got %d bytes, %v, %+v", c.name, len(got), err, info)
		}
		if len(contents.Warnings) > 0 || len(contents.Segments) != 1 || contents.Segments[0].End != c.rate.Duration(int64(c.samples)) {
			t.Errorf("%s: got %+v", c.name, contents)
		}
	}
	if _, err := iqfile.Open(t.Context(), harness.Recording(t, "rtlsdr_meters_a_2555904.cu8"), iqfile.Options{}); !errors.Is(err, iqfile.ErrOptionNeeded) {
		t.Errorf("a bare number in a name was taken for a rate: %v", err)
	}
}
