// Package noderadio opens the radio of a node file for the commands that use it without a node.
package noderadio

import (
	"context"
	"log/slog"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/device"
	"github.com/cogmac/cogmac/internal/world"
	"github.com/cogmac/cogmac/radio"
)

// Options say what a radio is opened for.
type Options struct {
	// Transmit is nil for a radio that only listens.
	Transmit *config.Transmit
	// Clears is set if what the radio hears will clear bursts, its own or another radio's. One
	// whose sensing cannot be trusted is then refused.
	Clears bool
	// Paced holds a simulated radio back to real time.
	Paced bool
	Log   *slog.Logger
}

// SensingSection returns the section of the radio that does a node's sensing.
func SensingSection(node *config.Node) config.Radio {
	if node.SensingRadio != nil {
		return *node.SensingRadio
	}
	return node.Radio
}

// Open opens one of a node's radios. One on hwsim is alone with its scenario's primaries.
func Open(ctx context.Context, node *config.Node, section config.Radio, options Options) (radio.Transceiver, error) {
	if section.Driver != config.DriverHWSim {
		role := config.Monitor
		if options.Clears {
			role = node.Role
		}
		opened, err := device.Open(ctx, section, device.Options{Role: role, Transmit: options.Transmit, Log: options.Log})
		if err != nil {
			return nil, err
		}
		return opened, nil
	}
	slot, err := world.Slot(section.Scenario, &node.Common)
	if err != nil {
		return nil, err
	}
	clock := new(hwsim.VirtualClock)
	if options.Paced {
		clock = hwsim.NewPacedClock()
	}
	air, err := hwsim.NewAir(world.Air(section.Scenario, 0, slot, clock))
	if err != nil {
		return nil, err
	}
	simulated, err := air.NewRadio(world.Radio(section.Scenario, node.Role))
	if err != nil {
		return nil, err
	}
	return simulated, nil
}
