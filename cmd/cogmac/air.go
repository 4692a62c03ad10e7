package main

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/units"
)

type airFlags struct {
	socket, rtlTCP  string
	overrides       []string
	duration, slack time.Duration
	json            bool
}

func newAirCommand() *cobra.Command {
	f := airFlags{slack: airnet.DefaultSlack}
	cmd := &cobra.Command{
		Use:   "air SCENARIO.toml",
		Short: "Run the simulated air in real time, for daemons to attach to",
		Long: `Run a scenario's primaries in real time. Daemons with driver = "air" attach through a Unix
socket, and may leave and return. When the air ends it prints how they scored against ground truth.

It runs until it is interrupted, or for --duration. The scenario's own length is not used.`,
		Example: `  cogmac air scenario.toml
  cogmac air scenario.toml --duration 60s --json --rtl-tcp 127.0.0.1:1234`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.PersistentFlags().StringVar(&f.socket, "socket", airnet.DefaultSocket(), "the `PATH` of the air's Unix socket")
	addJSONFlag(cmd, &f.json)
	cmd.Flags().Var(units.Flag(&f.rtlTCP, config.ParseListen, "HOST:PORT"), "rtl-tcp", "also serve rtl_tcp clients here, with no authentication")
	addDurationFlag(cmd, &f.duration, "duration", "stop after this long")
	addDurationFlag(cmd, &f.slack, "slack", "the jitter that daemons allow for; raise it on a busy host")
	addSetFlag(cmd, &f.overrides)

	score := &cobra.Command{
		Use:     "score",
		Short:   "Print a running air's score so far",
		Example: "  cogmac air score --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			score, err := airnet.ReadScore(cmd.Context(), f.socket)
			if err != nil {
				return err
			}
			return printResult(cmd, score, f.json)
		},
	}
	addJSONFlag(score, &f.json)
	cmd.AddCommand(score)
	return cmd
}

func (f *airFlags) run(cmd *cobra.Command, path string) error {
	if f.slack > time.Second {
		return badinput.Mark(fmt.Errorf("--slack %v: must be at most 1s", f.slack))
	}
	scenario, err := config.LoadScenario(path, f.overrides)
	if err != nil {
		return err
	}
	log := newLog(cmd)
	server, err := airnet.NewServer(scenario, f.slack, log)
	if err != nil {
		return err
	}
	socket, err := airnet.Listen(f.socket)
	if err != nil {
		return fmt.Errorf("--socket: %w", err)
	}
	defer socket.Close()

	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	tasks, ctx := errgroup.WithContext(ctx)
	if f.rtlTCP != "" {
		listener, err := net.Listen("tcp", f.rtlTCP)
		if err != nil {
			return fmt.Errorf("--rtl-tcp: %w", err)
		}
		log.Info("serving rtl_tcp", "address", listener.Addr())
		tasks.Go(func() error { return server.ServeRTLTCP(ctx, listener) })
	}
	if server.Slot > 0 {
		log = log.With("slot", server.Slot)
	}
	log.Info("the air is listening", "socket", f.socket, "channels", len(server.Channels))
	tasks.Go(func() error { return server.Serve(ctx, socket) })
	if f.duration > 0 {
		defer time.AfterFunc(f.duration, cancel).Stop()
	}
	<-ctx.Done()
	if err := printResult(cmd, server.Score(), f.json); err != nil {
		return err
	}
	return tasks.Wait()
}
