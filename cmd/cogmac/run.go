package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/daemon"
)

func newRunCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "run NODE.toml",
		Short: "Run one node: a transmitter, a receiver or a monitor",
		Long: `Run one node until SIGINT or SIGTERM, or until its recording ends, and then print its last status.

SIGHUP reloads the interference limits and the log level. 'cogmac init' writes a node file to start from.`,
		Example: "  cogmac run examples/node-hwsim.toml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			defer signal.Stop(reload)

			file, err := config.LoadNode(args[0])
			if err != nil {
				return err
			}
			d, err := daemon.Open(cmd.Context(), file, daemon.Options{Logs: cmd.ErrOrStderr(), Reload: reload})
			if err != nil {
				return err
			}
			defer d.Close()
			if err := d.Run(cmd.Context()); err != nil {
				return err
			}
			return printResult(cmd, d.Report(), asJSON)
		},
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}
