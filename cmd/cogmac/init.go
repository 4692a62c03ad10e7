package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/starter"
	"github.com/cogmac/cogmac/internal/textfile"
)

func newInitCommand() *cobra.Command {
	role, driver, protocol, scenario := config.Transmitter, config.DriverHWSim, config.Slotted, false
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented node file or scenario to start from",
		Long: "Write a commented node file or scenario to start from, to FILE or to standard output.\n" +
			"It never replaces a file. With a radio that only receives, the role defaults to monitor.",
		Example: `  cogmac init node.toml
  cogmac init --role receiver --driver hackrf rx.toml
  cogmac init --driver rtlsdr monitor.toml
  cogmac init --scenario --protocol unslotted-multi scenario.toml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if driver.ReceivesOnly() && !cmd.Flags().Changed("role") {
				role = config.Monitor
			}
			text, err := starter.Node(role, driver, protocol)
			if scenario {
				text, err = starter.Scenario(protocol)
			}
			switch {
			case err != nil:
				return err
			case len(args) == 0 || args[0] == "-":
				_, err = io.WriteString(cmd.OutOrStdout(), text)
				return err
			}
			if err := writeStarter(args[0], text); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s. Edit it, then run: cogmac check %[1]s\n", args[0])
			return nil
		},
	}
	addChoiceFlag(cmd, &role, "role", config.Roles)
	addChoiceFlag(cmd, &driver, "driver", config.Drivers)
	addChoiceFlag(cmd, &protocol, "protocol", config.Protocols)
	cmd.Flags().BoolVar(&scenario, "scenario", false, "write a scenario, for sim and air, and not a node file")
	cmd.MarkFlagsMutuallyExclusive("scenario", "role")
	cmd.MarkFlagsMutuallyExclusive("scenario", "driver")
	return cmd
}

func writeStarter(path, text string) error {
	if path == "scenario" {
		return badinput.Mark(errors.New("the argument names the file to write: for a scenario use --scenario, as in cogmac init --scenario scenario.toml"))
	}
	if slices.Contains(config.Roles, config.Role(path)) {
		return badinput.Mark(fmt.Errorf("the argument names the file to write: for a role use --role, as in cogmac init --role %s %[1]s.toml", path))
	}
	err := textfile.Create(path, []byte(text), 0o666)
	if errors.Is(err, fs.ErrExist) {
		return badinput.Mark(fmt.Errorf("%s is there already, and is left as it is: name another file", path))
	}
	return err
}
