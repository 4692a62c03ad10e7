package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cogmac/cogmac/internal/airnet"
	"github.com/cogmac/cogmac/internal/calibrate"
	"github.com/cogmac/cogmac/internal/doctor"
	"github.com/cogmac/cogmac/internal/experiment"
	"github.com/cogmac/cogmac/internal/paper"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/test/promise"
)

func commandsAndFlags(cmd *cobra.Command) []string {
	names := []string{cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		argument := " VALUE"
		if f.NoOptDefVal != "" {
			argument = ""
		}
		names = append(names, cmd.CommandPath()+" --"+f.Name+argument)
		if f.Shorthand != "" {
			names = append(names, cmd.CommandPath()+" -"+f.Shorthand+argument)
		}
	})
	for _, sub := range cmd.Commands() {
		names = append(names, commandsAndFlags(sub)...)
	}
	return names
}

func TestCommandsAndFlagsAreAsPromised(t *testing.T) {
	root := &cobra.Command{Use: "cogmac"}
	addCommands(root)
	promise.Check(t, "commands.txt", commandsAndFlags(root))
}

// simFigures lists the keys of sim's maps, which depend on the protocol and the level.
func simFigures(t *testing.T) (names []string) {
	scenarios, _ := filepath.Glob("../../examples/*slotted*.toml")
	for _, scenario := range scenarios {
		length := "100s" // the guard has measured by then
		if strings.Contains(scenario, "-iq") {
			length = "1s"
		}
		got := cogmac(t, "sim", scenario, "--json", "--set", "runs=1", "--set", "duration="+length)
		var result experiment.Result
		if err := json.Unmarshal([]byte(got.stdout), &result); err != nil {
			t.Fatalf("%s: %v: %+v", scenario, err, got)
		}
		for key := range result.Details {
			names = append(names, fmt.Sprintf("sim .details.%s number", key))
		}
		for key := range result.Channels[0].Learned {
			names = append(names, fmt.Sprintf("sim .channels[].learned.%s number", key))
		}
	}
	return names
}

func TestJSONFieldsAreAsPromised(t *testing.T) {
	promise.Check(t, "json.txt", slices.Concat(
		promise.Fields[experiment.Result]("sim"), simFigures(t), promise.Fields[report.Report]("status"),
		promise.Fields[airnet.Score]("air"), promise.Fields[calibrate.Report]("calibrate"),
		promise.Fields[doctor.Report]("doctor"), promise.Fields[paper.Report]("paper"),
	))
}
