package hackrf

import (
	"testing"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

func TestConformance(t *testing.T) {
	radiotest.Run(t, radiotest.Backend{
		Open:    func(t *testing.T) radio.Receiver { return newFake().open(t, Config{Transmit: true}) },
		Center:  loud,
		Quiet:   quiet,
		Virtual: true,
	})
}
