// Package doctor examines a machine: which radios it has, and what stands in the way of using them.
package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/hackrf"
	"github.com/cogmac/cogmac/radio/rtlsdr"
)

// Verdict says how much a finding matters.
type Verdict string

// The verdicts.
const (
	OK      Verdict = "ok"
	Note    Verdict = "note"    // it matters only to someone who wants that feature
	Problem Verdict = "problem" // an attached radio cannot be used
)

// Finding is one thing examined. Its Detail names the cure, if one is needed.
type Finding struct {
	Verdict Verdict `json:"verdict"`
	Subject string  `json:"subject"`
	Serial  string  `json:"serial,omitempty"`
	Detail  string  `json:"detail"`
}

// Report is all that was found.
type Report struct {
	Findings []Finding `json:"findings"`
}

// Examine looks at this machine. It briefly opens each radio that is free, and transmits nothing.
func Examine() Report {
	return machine{root: os.DirFS("/"), hackrfs: hackrf.List, dongles: rtlsdr.List}.examine()
}

type machine struct {
	root    fs.FS
	hackrfs func() ([]hackrf.Device, error)
	dongles func() ([]rtlsdr.Device, error)
}

// The subjects that are radios.
const (
	hackRF = "HackRF"
	dongle = "RTL-SDR"
)

func (m machine) examine() Report {
	bus := readBus(m.root)
	var hackrfs, dongles []Finding
	listed, hackrfErr := m.hackrfs()
	for _, d := range listed {
		hackrfs = append(hackrfs, radioFinding(hackRF, d.Serial, "firmware "+d.Firmware, d.Err))
	}
	sticks, dongleErr := m.dongles()
	for _, d := range sticks {
		dongles = append(dongles, radioFinding(dongle, d.Serial, fmt.Sprintf("%s, tuner %s, receive only", d.Model, d.Tuner), d.Err))
	}
	return Report{slices.Concat(
		orAbsence(hackrfs, hackRF, hackrfErr, bus),
		orAbsence(dongles, dongle, dongleErr, bus),
		sharedSerials(sticks),
		bus.findings(),
		[]Finding{tunFinding(m.root)},
	)}
}

func radioFinding(kind, serial, description string, err error) Finding {
	switch {
	case err == nil:
		return Finding{OK, kind, serial, description}
	case errors.Is(err, radio.ErrBusy):
		return Finding{Note, kind, serial, err.Error()}
	}
	return Finding{Problem, kind, serial, err.Error()}
}

// orAbsence explains why there are no findings, if there are none. A missing library is a problem
// only if the kernel sees a radio that needs it.
func orAbsence(found []Finding, kind string, err error, bus usbBus) []Finding {
	attached := slices.ContainsFunc(bus, func(d usbDevice) bool { return d.kind == kind })
	switch {
	case len(found) > 0:
		return found
	case err != nil && attached:
		return []Finding{{Verdict: Problem, Subject: kind, Detail: "one is attached, but " + err.Error()}}
	case err != nil:
		return []Finding{{Verdict: Note, Subject: kind, Detail: err.Error()}}
	case attached:
		return []Finding{{Verdict: Problem, Subject: kind, Detail: "the kernel sees one that the library does not: in a container, pass /dev/bus/usb to it"}}
	}
	return []Finding{{Verdict: Note, Subject: kind, Detail: "the library is installed, and none is attached"}}
}

func sharedSerials(dongles []rtlsdr.Device) (findings []Finding) {
	count := map[string]int{}
	for _, d := range dongles {
		if count[d.Serial]++; count[d.Serial] == 2 && d.Serial != "" {
			findings = append(findings, Finding{Problem, dongle, d.Serial, "several dongles have this serial number: give each its own with rtl_eeprom -s"})
		}
	}
	return findings
}

// Problems counts the findings that are problems.
func (r Report) Problems() (n int) {
	for _, f := range r.Findings {
		if f.Verdict == Problem {
			n++
		}
	}
	return n
}

// WriteText writes one line for each finding.
func (r Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, f := range r.Findings {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", f.Verdict, f.Subject, printable(cmp.Or(f.Serial, "-")), printable(f.Detail))
	}
	return table.Flush()
}

// printable keeps a device's own strings from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}
