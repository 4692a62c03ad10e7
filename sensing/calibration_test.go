package sensing_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// storedCalibration is version 1 of the format, for hwsim.Realistic and contiguous(2).
const storedCalibration = "testdata/calibration-v1.json"

func loadStored(t testing.TB) *sensing.Calibration {
	t.Helper()
	stored, err := sensing.LoadCalibration(storedCalibration)
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestCalibrationFindsAPrimaryThatFillsTheBand(t *testing.T) {
	bands, setup := contiguous(2), hwsim.Realistic()
	_, quiet := newAir(t, 1, setup)
	fresh, err := sensing.Calibrate(t.Context(), quiet, bands, sensing.Config{Requirement: usual}, 300*time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "floor.json")
	if err := fresh.Save(path); err != nil {
		t.Fatal(err)
	}
	if fresh, err = sensing.LoadCalibration(path); err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 {
		t.Errorf("saving left %v", left)
	}

	for name, calibration := range map[string]*sensing.Calibration{"fresh": fresh, "stored": loadStored(t)} {
		const stops = time.Second
		_, rx := newAir(t, 2, setup, hwsim.Channel{
			Band: radio.Band{Center: 915.1 * radio.MHz, Width: setup.SampleRate}, SNR: usual.SNR,
			Traffic: traffic.Change{Before: traffic.Constant{Busy: true}, After: traffic.Constant{}, At: stops},
		})
		sensor := warmSensor(t, rx, bands, sensing.Config{Requirement: usual, Calibration: calibration})
		if rx.Now() != 0 {
			t.Errorf("%s: warming up took %v", name, rx.Now())
		}
		var wrong rate
		for rx.Now() < 2*stops {
			r := senseFirst(t, sensor.Sense, rx)
			wrong.count(r.Span.End < stops && r.State == mac.Free || r.Span.Start > stops && r.State == mac.Busy)
		}
		if wrong.above(0.01) {
			t.Errorf("%s: wrong in %v", name, wrong)
		}
	}
}

func TestCalibrationIsDroppedWhenTheGainChanges(t *testing.T) {
	rx := newAltered(t)
	config := sensing.Config{Requirement: usual}
	var err error
	if config.Calibration, err = sensing.Calibrate(t.Context(), rx, contiguous(1), config, 50*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	sensor := warmSensor(t, rx, contiguous(1), config)
	if rx.origin = time.Unix(5, 0); !sensor.Ready() {
		t.Error("the same radio, reopened, has lost its calibration")
	}
	if rx.gain = -10; sensor.Ready() {
		t.Error("the calibration outlived its gain")
	}
	rx.dead = true
	if _, err := sensing.Calibrate(t.Context(), rx, contiguous(1), config, 50*time.Millisecond); !errors.Is(err, sensing.ErrNoFloor) {
		t.Errorf("calibrating a dead radio: got %v, want ErrNoFloor", err)
	}
}

func TestMismatchIsRefusedByName(t *testing.T) {
	stored := loadStored(t)
	plan, err := radio.PlanTunings(hwsim.Realistic().Info(), contiguous(2))
	if err != nil {
		t.Fatal(err)
	}
	for want, change := range map[string]func(*radio.Info, *radio.Band){
		`driver is "hwsim", but the radio's is "hackrf"`: func(i *radio.Info, _ *radio.Band) { i.Driver = "hackrf" },
		`serial is "", but the radio's is "abc"`:         func(i *radio.Info, _ *radio.Band) { i.Serial = "abc" },
		"gain is 0dB, but the radio's is 16dB":           func(i *radio.Info, _ *radio.Band) { i.Gain = 16 },
		"sample rate is 2MHz, but the radio's is 8MHz":   func(i *radio.Info, _ *radio.Band) { i.SampleRate = 8 * radio.MHz },
		"but the channels need 868MHz":                   func(_ *radio.Info, b *radio.Band) { b.Center = 868 * radio.MHz },
		"wider channels":                                 func(_ *radio.Info, b *radio.Band) { b.Width = 5 * radio.KHz },
	} {
		info, band := hwsim.Realistic().Info(), radio.Band{Center: plan[0].Center, Width: channelWidth}
		change(&info, &band)
		_, err := sensing.NewDetector(info, band.Center, []radio.Band{band}, sensing.Config{Requirement: usual, Calibration: stored})
		if !errors.Is(err, sensing.ErrCalibrationMismatch) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a mismatch with %q", err, want)
		}
	}
}

func TestBadCalibrationFiles(t *testing.T) {
	good, err := os.ReadFile(storedCalibration)
	if err != nil {
		t.Fatal(err)
	}
	text := string(good)
	for _, c := range []struct{ text, want string }{
		{"\uFEFF" + text + "\r\n", "<nil>"},
		{"", "not a calibration"},
		{text[:len(text)/2], "damaged"},
		{`{"role": "monitor"}`, "not a calibration"},
		{`{"format": "cogmac-calibration", "version": 2, "floors": "new"}`, "version 2, but this cogmac reads version 1"},
		{`{"format": "cogmac-calibration", "version": 1}`, "floors are damaged"},
		{strings.Replace(text, `"power":[`, `"power":[-`, 1), "floors are damaged"},
	} {
		path := filepath.Join(t.TempDir(), "floor.json")
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := sensing.LoadCalibration(path); !strings.Contains(fmt.Sprint(err), c.want) || err != nil && !strings.Contains(err.Error(), path) {
			t.Errorf("%.40q: got %v, want %q and the path", c.text, err, c.want)
		}
	}
}

func FuzzCalibration(f *testing.F) {
	f.Add(`{"format":"cogmac-calibration","version":1,"sample_rate_hz":1000,"floors":[{"center_hz":0,"frames":9,"power":[1,1,0,1,1,1,1,1e-30,1,1,1,1,1,1,1,1]}]}`)
	path := filepath.Join(f.TempDir(), "floor.json")
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		calibration, err := sensing.LoadCalibration(path)
		if err != nil {
			return
		}
		config := sensing.Config{Requirement: usual, Window: 20 * time.Millisecond, Calibration: calibration}
		detector, err := sensing.NewDetector(radio.Info{SampleRate: 1000}, 0, []radio.Band{{Width: 500}}, config)
		if err != nil {
			return
		}
		r := detector.Judge(radio.Samples{Format: radio.CS8, Bytes: []byte(text[:40])})[0]
		if sum := float64(r.Power + r.Floor + r.Threshold + r.Protected); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("got %+v", r)
		}
	})
}
