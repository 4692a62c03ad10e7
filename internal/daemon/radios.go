package daemon

import (
	"context"
	"log/slog"
	"math/rand/v2"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/device"
)

// openRadios opens the radios of any driver but hwsim.
func (d *Daemon) openRadios(ctx context.Context) error {
	// A seed that fits a float64 survives any reader of the record's JSON.
	d.nodeConfig.Settings, d.nodeConfig.Seed = &d.file.Common, rand.Uint64N(1<<53)
	options := device.Options{Role: d.file.Role, Log: d.log}
	if section := d.file.SensingRadio; section != nil {
		r, err := d.openRadio(ctx, *section, options)
		if err != nil {
			return err
		}
		d.nodeConfig.SensingRadio = r
	}
	if d.file.Role != config.Monitor {
		options.Transmit = &d.file.Transmit
	}
	d.nodeConfig.MaxBurst = d.file.Transmit.BurstCap()
	r, err := d.openRadio(ctx, d.file.Radio, options)
	d.nodeConfig.Radio = r
	return err
}

func (d *Daemon) openRadio(ctx context.Context, section config.Radio, options device.Options) (*device.Device, error) {
	r, err := device.Open(ctx, section, options)
	if err != nil {
		return nil, err
	}
	d.onClose(func() {
		if err := r.Close(); err != nil {
			d.log.Warn("the radio did not close cleanly", slog.Any("error", err))
		}
	})
	return r, nil
}
