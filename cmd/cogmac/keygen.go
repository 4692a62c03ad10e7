package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/link"
)

func newKeygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "keygen [FILE]",
		Short: "Make a key for a pair of nodes",
		Long: `Make a key for a pair of nodes. Copy it to both, and name it as key_file under [link].

FILE is created for its owner alone to read, and is never overwritten. With no FILE, or with -,
the key goes to standard output.`,
		Example: "  cogmac keygen pair.key",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key := link.NewKey()
			if len(args) == 0 || args[0] == "-" {
				_, err := cmd.OutOrStdout().Write(key.Text())
				return err
			}
			if err := key.Save(args[0]); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s. Copy it to the other node, and name it as key_file under [link] on both.\n", args[0])
			return nil
		},
	}
}
