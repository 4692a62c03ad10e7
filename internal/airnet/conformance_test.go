package airnet

import (
	"testing"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/radiotest"
)

func TestConformance(t *testing.T) {
	for _, profile := range []string{"", "realistic"} {
		radiotest.Run(t, radiotest.Backend{
			Open:    func(t *testing.T) radio.Receiver { return startAir(t, (*Server).Serve).open(t, profile) },
			Center:  busy.Center,
			Quiet:   free.Center,
			Virtual: true,
		})
	}
}
