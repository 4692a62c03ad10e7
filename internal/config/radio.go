package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Driver names a radio backend.
type Driver string

// The drivers.
const (
	DriverHWSim  Driver = "hwsim"
	DriverAir    Driver = "air"
	DriverFile   Driver = "file"
	DriverHackRF Driver = "hackrf"
	DriverRTLSDR Driver = "rtlsdr"
	DriverRTLTCP Driver = "rtltcp"
)

// Drivers lists them all.
var Drivers = []Driver{DriverHWSim, DriverAir, DriverFile, DriverHackRF, DriverRTLSDR, DriverRTLTCP}

// ReceivesOnly reports whether the driver's radios cannot transmit.
func (d Driver) ReceivesOnly() bool { return d == DriverFile || d == DriverRTLSDR || d == DriverRTLTCP }

// Radio is a node's [radio] or [sensing_radio] section. Only its driver's fields are set.
type Radio struct {
	Driver Driver
	// SampleRate is zero for a file that is to give its own.
	SampleRate radio.Hz

	// Scenario is the world of hwsim: the file named, or else the node's own channels and traffic.
	Scenario *Scenario

	// For air. Socket is "" for the default, and Profile "" for that of the air's scenario.
	Socket  string
	Profile Profile

	// For file. Format is "" and Center nil where the file is to give its own.
	Path                     string
	Format                   string
	Center                   *radio.Hz
	Realtime, AllowTruncated bool

	// For hardware. PPM is whole for a dongle.
	Serial  string
	PPM     float64
	BiasTee bool
	// Latency raises the driver's own.
	Latency radio.Latency

	// For hackrf.
	LNAGain, VGAGain radio.DB
	Amp              bool

	// For rtlsdr and rtltcp.
	Gain    radio.DB
	Address string
}

func readRadio(t *table, role Role, node Common) Radio {
	t.require("driver", `"hackrf"`)
	r := readDriver(t)
	if role != Monitor && r.Driver.ReceivesOnly() {
		t.conflict("driver", `cannot transmit, which a %s must: use role = "monitor", or a HackRF here and a dongle as [sensing_radio]`, role)
	}
	if r.Driver == DriverHWSim && len(t.doc.faults) == 0 {
		r.Scenario = readWorld(t, node)
	}
	return r
}

func readWorld(t *table, node Common) *Scenario {
	path := filePath(t, "scenario")
	if path == "" {
		return ownWorld(node)
	}
	s, err := LoadScenario(path, nil)
	if err != nil {
		t.fail("scenario", "%v", err)
	}
	return s
}

func readSensingRadio(root *table, role Role) *Radio {
	t := root.section("sensing_radio")
	r := readDriver(t)
	if !root.has("sensing_radio") {
		return nil
	}
	t.require("driver", `"rtlsdr"`)
	switch {
	case role == Monitor:
		root.conflict("sensing_radio", "a monitor has one radio: describe it under [radio]")
	case r.Driver == DriverFile || r.Driver == DriverHWSim:
		t.conflict("driver", `does not hear the air on which the node sends: use "rtlsdr", "rtltcp", "hackrf" or "air"`)
	}
	return &r
}

// readDriver reads the keys of the table's driver, and names the owners of any other driver's.
func readDriver(t *table) Radio {
	r := Radio{Driver: get(t, "driver", "", oneOf(Drivers...))}
	r.readKeys(t)
	own := slices.Clone(t.asked)
	for _, key := range append(slices.Clone(t.keys), driverKeys(Drivers...)...) {
		var owners []string
		for _, driver := range Drivers {
			if !slices.Contains(own, key) && slices.Contains(driverKeys(driver), key) {
				owners = append(owners, string(driver))
			}
		}
		switch {
		case owners != nil && r.Driver == "":
			t.ask(key)
		case owners != nil:
			t.forbid(fmt.Sprintf("is a key of %s: the keys of %s are %s", strings.Join(owners, " and "), r.Driver, strings.Join(own[1:], ", ")), key)
		}
	}
	return r
}

// driverKeys returns the keys that the drivers read.
func driverKeys(drivers ...Driver) []string {
	empty := new(document).newTable(place{})
	for _, driver := range drivers {
		(&Radio{Driver: driver}).readKeys(empty)
	}
	return empty.asked
}

func (r *Radio) readKeys(t *table) {
	switch r.Driver {
	case DriverHWSim:
		t.ask("scenario")
	case DriverAir:
		r.Socket = filePath(t, "socket")
		r.Profile = get(t, "profile", "", profile)
	case DriverFile:
		t.require("path", `"capture.sigmf-meta"`)
		r.Path = filePath(t, "path")
		r.Format = get(t, "format", "", name)
		r.SampleRate = get(t, "sample_rate", 0, hertz(1, radio.GHz))
		r.Center = optional(t, "center", frequency)
		r.Realtime = get(t, "realtime", false, boolean)
		r.AllowTruncated = get(t, "allow_truncated", false, boolean)
	case DriverHackRF:
		r.Serial = get(t, "serial", "", name)
		r.SampleRate = get(t, "sample_rate", 8*radio.MHz, hertz(8*radio.MHz, 20*radio.MHz))
		r.LNAGain = get(t, "lna_gain", 16, stepped(0, 40, 8))
		r.VGAGain = get(t, "vga_gain", 16, stepped(0, 62, 2))
		r.Amp = get(t, "amp", false, boolean)
		r.Latency.ToTransmit = get(t, "turnaround", 0, hardwareDelay)
		r.Latency.ToReceive = r.Latency.ToTransmit
		r.readHardwareKeys(t)
	case DriverRTLSDR:
		r.Serial = get(t, "serial", "", name)
		r.readDongleKeys(t)
	case DriverRTLTCP:
		r.Address = get(t, "address", "127.0.0.1:1234", hostPort)
		r.readDongleKeys(t)
	}
}

func (r *Radio) readDongleKeys(t *table) {
	r.SampleRate = get(t, "sample_rate", 2048*radio.KHz, dongleRate)
	r.Gain = get(t, "gain", 29.7, decibels(-10, 50))
	r.readHardwareKeys(t)
	if r.PPM != math.Trunc(r.PPM) {
		t.fail("ppm", "must be a whole number for an RTL-SDR")
	}
}

func (r *Radio) readHardwareKeys(t *table) {
	r.PPM = get(t, "ppm", 0, ppm)
	r.BiasTee = get(t, "bias_tee", false, boolean)
	r.Latency.Retune = get(t, "retune", 0, hardwareDelay)
	r.Latency.Slack = get(t, "slack", 0, hardwareDelay)
}

var hardwareDelay = duration(0, 500*time.Millisecond)

// stepped reads a gain that the hardware would otherwise round down in silence.
func stepped(low, high, step radio.DB) parser[radio.DB] {
	return func(text string) (radio.DB, error) {
		gain, err := units.ParseDB(text)
		if err == nil && (gain < low || gain > high || math.Mod(float64(gain), float64(step)) != 0) {
			err = fmt.Errorf("must be from %v to %v in steps of %v", low, high, step)
		}
		return gain, err
	}
}

// dongleRate reads one of the rates that librtlsdr accepts.
func dongleRate(text string) (radio.Hz, error) {
	rate, err := units.ParseHz(text)
	if err == nil && (rate <= 225e3 || rate > 300e3 && rate <= 900e3 || rate > 3.2e6) {
		err = errors.New("must be from 225.001kHz to 300kHz, or from 900.001kHz to 3.2MHz")
	}
	return rate, err
}
