// Cogmac lets two software-defined radios talk in the gaps that a band's primary users leave.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/version"
)

const (
	exitFailure  = 1
	exitBadInput = 2
)

// addCommands adds every subcommand, under the heading that help shows it by.
func addCommands(root *cobra.Command) {
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID, cmd.Args = title, showingUsage(cmd.Args)
			root.AddCommand(cmd)
		}
	}
	group("Simulate", newDemoCommand(), newSimCommand(), newPaperCommand(), newAirCommand())
	group("Set up and run a node", newInitCommand(), newKeygenCommand(), newCheckCommand(), newRunCommand(), newStatusCommand())
	group("Work with radios and recordings",
		newDoctorCommand(), newCalibrateCommand(), newSenseCommand(), newPrimaryCommand(), newIdleCommand())
}

// addBuiltIns adds cobra's own commands, which by default answer a wrong argument with help and
// success. They keep the output that the root has now.
func addBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}

// showingUsage words a wrong number of arguments by the command's usage, where cobra only counts them.
func showingUsage(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case check(cmd, args) == nil:
			return nil
		case len(args) == 0:
			return fmt.Errorf("an argument is missing: use %s", cmd.UseLine())
		}
		return fmt.Errorf("unexpected argument %q: use %s", args[len(args)-1], cmd.UseLine())
	}
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal the default action returns, so a second one ends a stuck process.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	understood := false
	root := &cobra.Command{
		Use:           "cogmac",
		Short:         "A cognitive MAC for software-defined radios",
		Long:          "cogmac lets two software-defined radios talk in the gaps that a band's primary users leave.",
		Example:       "  cogmac demo",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmd.ValidateRequiredFlags(); err != nil {
				return err
			}
			err := cmd.ValidateFlagGroups()
			understood = err == nil
			return err
		},
	}
	// Cobra's own flag would take -v, which people expect to mean verbose.
	root.Flags().Bool("version", false, "print the version")
	addCommands(root)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	addBuiltIns(root)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "cogmac:", err)
	switch {
	case !understood:
		fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
		return exitBadInput
	case badinput.Is(err):
		return exitBadInput
	}
	return exitFailure
}
