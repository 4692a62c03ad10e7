//go:build system

// Witness is the server of `cogmac air` with two additions for the soak: it writes each stretch of
// airtime to standard output before anyone can hear it, and it serves Go's runtime metrics.
//
//	witness SCENARIO.toml SEED SOCKET SLACK METRICS-ADDRESS
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/world"
)

func main() {
	path, seed, socket, slack, metrics := os.Args[1], os.Args[2], os.Args[3], os.Args[4], os.Args[5]
	scenario := must(config.LoadScenario(path, []string{"seed=" + seed}))
	server := must(airnet.NewServer(scenario, must(time.ParseDuration(slack)), slog.Default()))

	air := world.Air(scenario, 0, server.Slot, server.Air.Clock())
	origin := time.Duration(air.Clock.Origin().UnixNano())
	air.Watch = func(use hwsim.Airtime) {
		fmt.Printf("%s %d %d %d\n", use.Site, use.Channel, origin+use.Start, origin+use.End)
	}
	server.Air = must(hwsim.NewAir(air))

	go func() { log.Fatal(http.ListenAndServe(metrics, promhttp.Handler())) }()
	listener := must(airnet.Listen(socket))
	log.Print("listening")
	log.Fatal(server.Serve(context.Background(), listener))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
