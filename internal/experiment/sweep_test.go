package experiment

import (
	"slices"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
)

func TestSweepValues(t *testing.T) {
	for flag, want := range map[string]string{
		"k=a, b ,c":                   "a|b|c",
		"k=0:0.3:0.1":                 "0|0.1|0.2|0.3",
		"k=-0.3:0.1:0.1":              "-0.3|-0.2|-0.1|0|0.1",
		"k=3:1:-1,10":                 "3|2|1|10",
		"k=-10dB:0:5 dB":              "-10dB|-5dB|0dB",
		"k=1e6:3e6:1e6":               "1000000|2000000|3000000",
		"k=5:5:1":                     "5",
		"k=[0.1, 0.2],{a = 1, b = 2}": "[0.1, 0.2]|{a = 1, b = 2}",
		`k="a,b",it's,c`:              `"a,b"|it's|c`,
		"k=2026-01-01T00:00:00Z":      "2026-01-01T00:00:00Z",
	} {
		sweep, err := ParseSweep([]string{flag})
		if err != nil || strings.Join(sweep.values[0], "|") != want {
			t.Errorf("%s: got %q, %v; want %s", flag, sweep.values, err, want)
		}
	}
}

func TestBadSweeps(t *testing.T) {
	for flags, want := range map[string]string{
		"runs": "must be key=", "=1,2": "must be key=", "k=": "must be key=", "k=1,,2": "empty",
		"k=1:5": "from:to:step", "k=1:5:0": "the step", "k=5:1:1": "the step", "k=0:1e99:1": "the step", "k=0:1e999:1e999": "the step",
		"k=1ms:2s:1ms": "one unit", "k=1 K=2": "swept already", "a=1:200:1 b=1:200:1": "40000 cases", "k=1:9000:1,1:9000:1": "more than",
	} {
		if _, err := ParseSweep(strings.Fields(flags)); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want bad input with %q", flags, err, want)
		}
	}
}

func TestSweepGoesThroughEveryCombination(t *testing.T) {
	sweep, err := ParseSweep([]string{"z=1,2", "a=-5dB,=cmd()"})
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := sweep.WriteCSV(&out, sweep.Cases()); err != nil {
		t.Fatal(err)
	}
	var got []string
	for line := range strings.Lines(out.String()) {
		got = append(got, strings.Join(strings.Split(line, ",")[:2], " "))
	}
	if want := []string{"z a", "1 -5dB", "1 '=cmd()", "2 -5dB", "2 '=cmd()"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzParseSweep(f *testing.F) {
	f.Add("a=0:1:0.25,7", `b=[1,2],"x,y"`)
	f.Add("a=-1e308:1e308:1e308", "b=1ms:9ms:2ms")
	f.Fuzz(func(t *testing.T, first, second string) {
		sweep, err := ParseSweep([]string{first, second})
		if err != nil {
			if !badinput.Is(err) {
				t.Fatalf("%v is not marked as bad input", err)
			}
			return
		}
		if cases := len(sweep.values[0]) * len(sweep.values[1]); cases < 1 || cases > maxCases {
			t.Fatalf("there are %d cases", cases)
		}
	})
}
