package sensing

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/google/renameio/v2/maybe"
	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
)

const (
	calibrationFormat  = "cogmac-calibration"
	calibrationVersion = 1
	// maxCalibrationBytes bounds the file that LoadCalibration reads.
	maxCalibrationBytes = 32 << 20
	// fewestStoredBins lets a stored floor serve narrower channels than those it was taken for.
	fewestStoredBins = 2048
	// captureFrames is the length of each capture, in frames of the largest FFT.
	captureFrames = 16
)

// Errors that callers branch on. They come wrapped with the detail.
var (
	// ErrCalibrationMismatch means that a Calibration was taken on another radio or with other settings.
	ErrCalibrationMismatch = errors.New("calibration does not match")
	// ErrNotCalibration means that a file is of another kind, and not merely damaged.
	ErrNotCalibration = errors.New("it is not a calibration file")
)

// Calibration is the noise floor of one radio at one gain and sample rate, on each of its tunings,
// measured with no primary present. With it a Sensor needs no warm-up, and cannot mistake a primary
// that never stops for noise, whatever that primary's shape.
type Calibration struct {
	file calibrationFile
}

type calibrationFile struct {
	Format     string        `json:"format"`
	Version    int           `json:"version"`
	Driver     string        `json:"driver"`
	Serial     string        `json:"serial"`
	SampleRate radio.Hz      `json:"sample_rate_hz"`
	Gain       radio.DB      `json:"gain_db"`
	Floors     []storedFloor `json:"floors"`
}

// storedFloor is the mean spectrum of so many frames of noise. There is one for each size of FFT,
// since the window spreads a spur over the same number of bins whatever their width.
type storedFloor struct {
	Center radio.Hz  `json:"center_hz"`
	Frames int       `json:"frames"`
	Power  []float32 `json:"power"`
}

// Calibrate listens for the given time on each tuning that the channels need, and returns the
// floor. No primary may be heard meanwhile: put a dummy load in place of the antenna.
func Calibrate(ctx context.Context, rx radio.Receiver, channels []radio.Band, config Config, listen time.Duration) (*Calibration, error) {
	config.Calibration = nil
	s, err := NewSensor(rx, channels, config)
	if err != nil {
		return nil, err
	}
	c := &Calibration{calibrationFile{
		Format: calibrationFormat, Version: calibrationVersion,
		Driver: s.info.Driver, Serial: s.info.Serial, SampleRate: s.info.SampleRate, Gain: s.info.Gain,
	}}
	for _, t := range s.tunings {
		floors, err := measureFloors(ctx, rx, t, listen)
		if err != nil {
			return nil, fmt.Errorf("calibrating at %v: %w", t.Center, err)
		}
		c.file.Floors = append(c.file.Floors, floors...)
	}
	return c, nil
}

func measureFloors(ctx context.Context, rx radio.Receiver, t *tuning, listen time.Duration) ([]storedFloor, error) {
	var meters []meter
	var floors []storedFloor
	largest := max(t.detector.size, fewestStoredBins)
	for size := smallestFFT; size <= largest; size *= 2 {
		meters = append(meters, newMeter(framing{size: size, hop: size / 2}, t.detector.config.SNR))
		floors = append(floors, storedFloor{Center: t.Center, Power: make([]float32, size)})
	}
	samples := radio.MakeSamples(rx.Info().Format, captureFrames*largest)
	captures := max(1, int(rx.Info().SampleRate.Samples(listen))/samples.Len())
	spectrum := make([]float32, largest)
	from, kept := rx.Now(), 0
	for range captures {
		capture, err := rx.Receive(ctx, t.Center, from, samples)
		if err != nil {
			return nil, err
		}
		from = capture.End
		if capture.Dropped || meters[0].measure(spectrum[:smallestFFT], samples) != sound {
			continue
		}
		kept++
		for i, m := range meters {
			m.measure(spectrum[:m.size], samples)
			f32.Add(floors[i].Power, floors[i].Power, spectrum[:m.size])
			floors[i].Frames += m.frames(samples.Len())
		}
	}
	if 2*kept < captures {
		return nil, fmt.Errorf("%w: most samples are clipped, constant or dropped; check the gain", ErrNoFloor)
	}
	for _, f := range floors {
		f32.Scale(f.Power, f.Power, 1/float32(kept))
	}
	return floors, nil
}

// Save writes the calibration to a JSON file. The old file stays whole until the new one is.
func (c *Calibration) Save(path string) error {
	text, err := json.Marshal(c.file)
	if err == nil {
		err = maybe.WriteFile(path, append(text, '\n'), 0o644)
	}
	if err != nil {
		return fmt.Errorf("saving calibration %s: %w", path, err)
	}
	return nil
}

// LoadCalibration reads a file that Save wrote.
func LoadCalibration(path string) (*Calibration, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("calibration: %w", err)
	}
	defer file.Close()
	c, err := readCalibration(file)
	if err != nil {
		return nil, fmt.Errorf("calibration %s: %w", path, err)
	}
	return c, nil
}

func readCalibration(r io.Reader) (*Calibration, error) {
	const cure = "make a new one with cogmac calibrate"
	text, err := io.ReadAll(io.LimitReader(r, maxCalibrationBytes+1))
	if err != nil {
		return nil, err
	}
	if !bytes.Contains(text, []byte(`"`+calibrationFormat+`"`)) {
		return nil, fmt.Errorf("%w; %s", ErrNotCalibration, cure)
	}
	if len(text) > maxCalibrationBytes {
		return nil, fmt.Errorf("it is over the limit of %d MiB; %s", maxCalibrationBytes>>20, cure)
	}
	var f calibrationFile
	// A later version may change the other fields' types, so its version is reported first.
	err = json.Unmarshal(bytes.TrimPrefix(text, []byte("\uFEFF")), &f)
	switch {
	case f.Format == calibrationFormat && f.Version != calibrationVersion:
		return nil, fmt.Errorf("it has version %d, but this cogmac reads version %d; %s", f.Version, calibrationVersion, cure)
	case err != nil:
		return nil, fmt.Errorf("it is damaged (%w); %s", err, cure)
	case f.Format != calibrationFormat:
		return nil, fmt.Errorf("%w; %s", ErrNotCalibration, cure)
	case len(f.Floors) == 0 || slices.ContainsFunc(f.Floors, storedFloor.damaged):
		return nil, fmt.Errorf("its floors are damaged; %s", cure)
	}
	return &Calibration{f}, nil
}

func (f storedFloor) damaged() bool {
	return f.Frames < 1 || len(f.Power) < smallestFFT || slices.Max(f.Power) == 0 ||
		slices.ContainsFunc(f.Power, func(p float32) bool { return p < 0 || p > 2 })
}

// matches names every setting in which a radio differs from the one that was calibrated.
func (c *Calibration) matches(info radio.Info) error {
	var differences []string
	differ := func(different bool, name, stored, actual string) {
		if different {
			differences = append(differences, fmt.Sprintf("its %s is %s, but the radio's is %s", name, stored, actual))
		}
	}
	f := c.file
	differ(f.Driver != info.Driver, "driver", fmt.Sprintf("%q", f.Driver), fmt.Sprintf("%q", info.Driver))
	differ(f.Serial != info.Serial, "serial", fmt.Sprintf("%q", f.Serial), fmt.Sprintf("%q", info.Serial))
	differ(math.Abs(float64(f.SampleRate-info.SampleRate)) > 1, "sample rate", f.SampleRate.String(), info.SampleRate.String())
	differ(math.Abs(float64(f.Gain-info.Gain)) > 0.01, "gain", f.Gain.String(), info.Gain.String())
	if len(differences) > 0 {
		return mismatch(strings.Join(differences, "; "))
	}
	return nil
}

func mismatch(detail string) error {
	return fmt.Errorf("%w: %s; run cogmac calibrate again", ErrCalibrationMismatch, detail)
}

// floorFor returns the stored floor for one tuning and size of FFT.
func (c *Calibration) floorFor(info radio.Info, center radio.Hz, size int) (*storedFloor, error) {
	if err := c.matches(info); err != nil {
		return nil, err
	}
	var centers []string
	tuned := false
	for i, f := range c.file.Floors {
		here := math.Abs(float64(f.Center-center)) <= 1
		if here && len(f.Power) == size {
			return &c.file.Floors[i], nil
		}
		centers, tuned = append(centers, f.Center.String()), tuned || here
	}
	if tuned {
		return nil, mismatch(fmt.Sprintf("it was taken for wider channels, and has no floor of %d bins at %v", size, center))
	}
	return nil, mismatch(fmt.Sprintf("its frequency is %s, but the channels need %v", strings.Join(slices.Compact(centers), " and "), center))
}
