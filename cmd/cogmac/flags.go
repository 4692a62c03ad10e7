package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/units"
)

func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print the result as one JSON object")
}

func addSetFlag(cmd *cobra.Command, overrides *[]string) {
	cmd.Flags().StringArrayVar(overrides, "set", nil, "override a key of the file, as `KEY=VALUE` (repeatable)")
}

func addJobsFlag(cmd *cobra.Command, jobs *int) {
	const most = 1024
	parse := func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n > most {
			return 0, fmt.Errorf("must be a whole number from 1 to %d, or 0 for one on each core", most)
		}
		return n, nil
	}
	cmd.Flags().Var(units.Flag(jobs, parse, "N"), "jobs", "do N runs at once (default one for each core)")
}

// addDurationFlag adds a flag that takes a duration above zero, so zero means that it was not given.
func addDurationFlag(cmd *cobra.Command, dst *time.Duration, name, usage string) {
	parse := func(text string) (time.Duration, error) {
		d, err := units.ParseDuration(text)
		if err == nil && d <= 0 {
			err = errors.New("must be above zero")
		}
		return d, err
	}
	cmd.Flags().Var(units.Flag(dst, parse, "DURATION"), name, usage)
}

// addChoiceFlag adds a flag that takes one of the names, and completes them.
func addChoiceFlag[T ~string](cmd *cobra.Command, dst *T, name string, choices []T) {
	var names []string
	for _, choice := range choices {
		names = append(names, string(choice))
	}
	cmd.Flags().Var(units.Flag(dst, config.Choice(choices), strings.ToUpper(name)), name, "one of "+strings.Join(names, ", "))
	// This fails only for a flag that is missing or already has completions.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
}

// optional turns a parser into one for a flag that is nil until it is given.
func optional[T any](parse func(string) (T, error)) func(string) (*T, error) {
	return func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	}
}
