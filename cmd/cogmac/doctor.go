package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/doctor"
)

func newDoctorCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "List this machine's radios, and say what stops them working",
		Long: `List this machine's radios, and name the cure for whatever stops them working: a missing library,
permissions, the DVB-T kernel driver, old firmware or a slow USB port. Nothing is transmitted.

The exit status is 1 if an attached radio cannot be used. Run it as the user that will run the node.`,
		Example: "  cogmac doctor\n  cogmac doctor --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report := doctor.Examine()
			err := printResult(cmd, report, asJSON)
			if err == nil && report.Problems() > 0 {
				err = errors.New("an attached radio cannot be used")
			}
			return err
		},
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}
