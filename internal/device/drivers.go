package device

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/iqfile"
	"github.com/cogmac/cogmac/radio/rtlsdr"
	"github.com/cogmac/cogmac/radio/rtltcp"
)

// opener opens a radio. To reopen one it is given the whole serial number, so that another of the
// same kind is never taken for it.
type opener func(ctx context.Context, serial string) (radio.Receiver, error)

func openerFor(section config.Radio, options Options) opener {
	return func(ctx context.Context, serial string) (radio.Receiver, error) {
		r := section
		r.Serial = cmp.Or(serial, r.Serial)
		switch r.Driver {
		case config.DriverAir:
			return asReceiver(airnet.Open(ctx, r.Socket, airnet.RadioChoice{Profile: string(r.Profile), Role: string(options.Role)}))
		case config.DriverFile:
			return openFile(ctx, r, options.logger())
		case config.DriverHackRF:
			return asReceiver(hackrf.Open(ctx, hackrfConfig(r, options.Transmit)))
		case config.DriverRTLSDR:
			return openDongle(ctx, r, options)
		case config.DriverRTLTCP:
			return asReceiver(rtltcp.Open(ctx, rtltcpConfig(r)))
		}
		return nil, fmt.Errorf("driver %q is not one that can be opened alone", r.Driver)
	}
}

// asReceiver keeps a nil pointer out of the interface.
func asReceiver[R radio.Receiver](r R, err error) (radio.Receiver, error) {
	if err != nil {
		return nil, err
	}
	return r, nil
}

func openFile(ctx context.Context, r config.Radio, log *slog.Logger) (radio.Receiver, error) {
	recording, err := iqfile.Open(ctx, r.Path, iqfile.Options{
		Format: r.Format, SampleRate: r.SampleRate, Center: r.Center, Realtime: r.Realtime, AllowTruncated: r.AllowTruncated,
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range recording.Contents().Warnings {
		log.Warn(warning, "path", r.Path)
	}
	return recording, nil
}

func openDongle(ctx context.Context, section config.Radio, options Options) (radio.Receiver, error) {
	dongle, err := rtlsdr.Open(ctx, rtlsdrConfig(section))
	if err != nil {
		return nil, err
	}
	switch warning := dongle.Warning(); {
	case warning == nil:
	case options.Role == config.Transmitter || options.Role == config.Receiver:
		_ = dongle.Close()
		return nil, fmt.Errorf("a dongle that listens elsewhere would call busy channels free: %w", warning)
	default:
		options.logger().Warn("the dongle is not hearing the channels asked for", "error", warning)
	}
	return dongle, nil
}

// Describe returns the Info that Open would give, without touching any hardware. A simulated radio
// depends on a scenario, so it is package world that describes those of hwsim and the air.
func Describe(ctx context.Context, section config.Radio, options Options) (info radio.Info, err error) {
	switch section.Driver {
	case config.DriverFile:
		var recording radio.Receiver
		if recording, err = openFile(ctx, section, options.logger()); err == nil {
			info, err = recording.Info(), recording.Close()
		}
	case config.DriverHackRF:
		info, err = hackrfConfig(section, options.Transmit).Info()
	case config.DriverRTLSDR:
		info, err = rtlsdrConfig(section).Info()
	case config.DriverRTLTCP:
		info, err = rtltcpConfig(section).Info()
	default:
		err = fmt.Errorf("driver %q is not one that can be described alone", section.Driver)
	}
	return rulesFor(section, options.Transmit).confine(info), err
}

func hackrfConfig(r config.Radio, transmit *config.Transmit) hackrf.Config {
	c := hackrf.Config{
		Serial: r.Serial, SampleRate: r.SampleRate, PPM: r.PPM, BiasTee: r.BiasTee,
		LNAGain: r.LNAGain, VGAGain: r.VGAGain, RXAmp: r.Amp, Latency: r.Latency,
	}
	if transmit != nil && transmit.Enabled {
		c.Transmit, c.TXGain, c.TXAmp = true, transmit.Gain, transmit.Amp
	}
	return c
}

func rtlsdrConfig(r config.Radio) rtlsdr.Config {
	return rtlsdr.Config{Serial: r.Serial, SampleRate: r.SampleRate, Gain: r.Gain, PPM: r.PPM, BiasTee: r.BiasTee, Latency: r.Latency}
}

func rtltcpConfig(r config.Radio) rtltcp.Config {
	return rtltcp.Config{Address: r.Address, SampleRate: r.SampleRate, Gain: r.Gain, PPM: r.PPM, BiasTee: r.BiasTee, Latency: r.Latency}
}
