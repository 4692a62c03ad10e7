package node

import (
	"context"
	"fmt"

	"github.com/cogmac/cogmac/internal/config"
)

// driver steps one protocol in one role.
type driver interface {
	// step does one slot or access, and blocks on the radio for no more than about a second unless
	// the slot is longer. After any error the driver must be fit to go on from the radio's time.
	step(ctx context.Context) error
	// report fills in the protocol's part of a status.
	report(status *Status)
}

func newDriver(s *station) (driver, error) {
	switch protocol := s.Settings.MAC.Protocol; {
	case protocol == config.Slotted && s.Role == config.Receiver:
		return newSlottedReceiver(s)
	case protocol == config.Slotted:
		return newSlottedTransmitter(s)
	case protocol == config.UnslottedMulti && s.Role == config.Receiver:
		return newMultiReceiver(s)
	case protocol == config.UnslottedSingle && s.Role == config.Receiver:
		return newSingleReceiver(s)
	case protocol == config.UnslottedMulti || protocol == config.UnslottedSingle:
		return newUnslottedTransmitter(s)
	default:
		return nil, fmt.Errorf("node: unknown protocol %q", protocol)
	}
}
