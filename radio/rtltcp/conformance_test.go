package rtltcp

import (
	"testing"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

func TestConformance(t *testing.T) {
	radiotest.Run(t, radiotest.Backend{
		Open:    func(t *testing.T) radio.Receiver { return newServer().open(t, Config{}) },
		Center:  loud,
		Quiet:   quiet,
		Virtual: true,
	})
}
