package rtltcp_test

import (
	"context"
	"log"
	"log/slog"
	"net"
	"sync"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// startServer serves a simulated air on a port of its own, as cogmac air --rtl-tcp does.
func startServer() (address string, stop func()) {
	air, err := hwsim.NewAir(hwsim.Config{Clock: hwsim.NewWallClock(), Channels: []hwsim.Channel{
		{Band: radio.Band{Center: 433.92 * radio.MHz, Width: 200 * radio.KHz}, Traffic: traffic.Constant{Busy: true}, SNR: 20},
	}})
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	server := airnet.Server{Air: air, Log: slog.New(slog.DiscardHandler)}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.ServeRTLTCP(ctx, listener) }) // a failure shows in the client
	return listener.Addr().String(), func() { cancel(); serving.Wait() }
}
