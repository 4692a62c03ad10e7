package experiment

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cogmac/cogmac/internal/badinput"
)

// maxCases is the most combinations of values in one sweep.
const maxCases = 10_000

// Sweep is some keys of a scenario and the values to try for each.
type Sweep struct {
	keys   []string
	values [][]string
}

// Case is one combination of a sweep's values, and its result.
type Case struct {
	// Set holds the value of each key.
	Set map[string]string `json:"set"`
	Result
}

// ParseSweep reads flags of the form key=a,b,c or key=from:to:step. With no flags there is one
// case, which sets nothing.
func ParseSweep(flags []string) (Sweep, error) {
	var sweep Sweep
	cases := 1
	for _, flag := range flags {
		key, text, _ := strings.Cut(flag, "=")
		key = strings.TrimSpace(key)
		values, err := parseValues(text)
		switch cases *= len(values); {
		case key == "" || strings.TrimSpace(text) == "":
			err = errors.New("must be key=a,b,c or key=from:to:step, as in faults.ack_loss=0:0.2:0.05")
		case slices.ContainsFunc(sweep.keys, func(k string) bool { return strings.EqualFold(k, key) }):
			err = errors.New("that key is swept already: give all its values in one flag")
		case cases > maxCases:
			err = fmt.Errorf("that makes %d cases, and the limit is %d", cases, maxCases)
		}
		if err != nil {
			return Sweep{}, badinput.Mark(fmt.Errorf("--sweep %.80s: %w", flag, err))
		}
		sweep.keys, sweep.values = append(sweep.keys, key), append(sweep.values, values)
	}
	return sweep, nil
}

func parseValues(text string) (values []string, _ error) {
	for _, item := range splitList(text) {
		if item == "" {
			return nil, errors.New("a value is empty: remove the extra comma")
		}
		more, err := expandRange(item)
		if err != nil {
			return nil, err
		}
		if values = append(values, more...); len(values) > maxCases {
			return nil, fmt.Errorf("there are more than %d values", maxCases)
		}
	}
	return values, nil
}

// splitList cuts text at the commas that are outside brackets and quotes.
func splitList(text string) (items []string) {
	depth, start, quote := 0, 0, rune(0)
	for i, c := range text {
		switch {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case (c == '"' || c == '\'') && (depth > 0 || strings.TrimSpace(text[start:i]) == ""):
			quote = c
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case c == ',' && depth <= 0:
			items, start = append(items, strings.TrimSpace(text[start:i])), i+1
		}
	}
	return append(items, strings.TrimSpace(text[start:]))
}

// quantity matches a number and its unit.
var quantity = regexp.MustCompile(`^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([\pL%]*)\s*$`)

// expandRange returns the values of from:to:step, or the item itself if it is not a range.
func expandRange(item string) ([]string, error) {
	parts := strings.Split(item, ":")
	if len(parts) == 1 || slices.ContainsFunc(parts, func(part string) bool { return !quantity.MatchString(part) }) {
		return []string{item}, nil
	}
	if len(parts) != 3 {
		return nil, errors.New("a range is from:to:step, as in 0:0.2:0.05")
	}
	var numbers [3]float64
	unit := ""
	for i, part := range parts {
		match := quantity.FindStringSubmatch(part)
		// The pattern admits only numbers, and one too large comes back infinite.
		numbers[i], _ = strconv.ParseFloat(match[1], 64)
		if unit == "" {
			unit = match[2]
		} else if match[2] != "" && !strings.EqualFold(match[2], unit) {
			return nil, fmt.Errorf("a range has one unit, and this has %s and %s", unit, match[2])
		}
	}
	from, step := numbers[0], numbers[2]
	steps := math.Floor((numbers[1]-from)/step + 1e-9)
	if !(steps >= 0 && steps < maxCases) || math.IsInf(step, 0) {
		return nil, fmt.Errorf("the step must lead from the first value to the second in under %d steps", maxCases)
	}
	values := make([]string, int(steps)+1)
	for i := range values {
		values[i] = tidy(from+float64(i)*step, step) + unit
	}
	return values, nil
}

// tidy prints x without the rounding error of adding up steps.
func tidy(x, step float64) string {
	if math.Abs(x) < math.Abs(step)*1e-9 {
		return "0"
	}
	return strconv.FormatFloat(x, 'g', 14, 64)
}

// Cases returns every combination, with no results yet. The last key changes fastest.
func (s Sweep) Cases() []Case {
	cases := []Case{{Set: map[string]string{}}}
	for k, key := range s.keys {
		var longer []Case
		for _, shorter := range cases {
			for _, value := range s.values[k] {
				set := maps.Clone(shorter.Set)
				set[key] = value
				longer = append(longer, Case{Set: set})
			}
		}
		cases = longer
	}
	return cases
}

// Overrides returns a case's values as --set would take them, in the order of the flags.
func (s Sweep) Overrides(c Case) []string {
	overrides := make([]string, len(s.keys))
	for k, key := range s.keys {
		overrides[k] = key + "=" + c.Set[key]
	}
	return overrides
}

func (c *Case) label() string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(c.Set)) {
		parts = append(parts, key+" = "+c.Set[key])
	}
	return strings.Join(parts, ", ")
}

// WriteCSV writes a header and a row for each case.
func (s Sweep) WriteCSV(w io.Writer, cases []Case) error {
	details := figureNames(cases, func(c Case) Figures { return c.Details })
	header := slices.Clone(s.keys)
	for _, score := range scoreColumns {
		header = append(header, score.name, score.name+"_ci95")
	}
	rows := [][]string{slices.Concat(header, []string{"worst_interference"}, details)}
	for _, c := range cases {
		rows = append(rows, s.row(c, details))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (s Sweep) row(c Case, details []string) (row []string) {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }
	for _, key := range s.keys {
		row = append(row, inert(c.Set[key]))
	}
	for _, score := range scoreColumns {
		interval := ""
		if c.CI95 != nil {
			interval = number(score.of(c.CI95))
		}
		row = append(row, number(score.of(&c.Scores)), interval)
	}
	worst := 0.0
	for _, channel := range c.Channels {
		worst = max(worst, channel.Interference)
	}
	row = append(row, number(worst))
	for _, name := range details {
		row = append(row, c.Details.format(name, number))
	}
	return row
}

// inert keeps a spreadsheet from taking a value, such as a file's name, for a formula.
func inert(value string) string {
	if strings.IndexAny(value, "=@+-") == 0 && !quantity.MatchString(value) {
		return "'" + value
	}
	return value
}
