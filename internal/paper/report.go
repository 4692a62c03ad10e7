package paper

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/google/renameio/v2"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/chart"
)

// Report is our figures, and the paper's claims beside what we measured.
type Report struct {
	Figures []Figure `json:"-"`
	Tables  []Table  `json:"-"`
	Claims  []Claim  `json:"claims"`
}

// Figure is one of the paper's figures, redrawn.
type Figure struct {
	// Name is that of its files, without the extension.
	Name  string
	Chart chart.Chart
}

// Table is numbers that support the claims.
type Table struct {
	// Name is that of its file, without the extension.
	Name, Title string
	// Rows begins with the header.
	Rows [][]string
}

// Claim is something that the paper says, and what we find.
type Claim struct {
	// Source is where the paper says it, as in "Fig. 2".
	Source string `json:"source"`
	Paper  string `json:"paper"`
	Ours   string `json:"ours"`
	// Holds is whether what we measured bears the paper out.
	Holds bool `json:"holds"`
}

func (r *Report) add(more Report) {
	r.Figures = append(r.Figures, more.Figures...)
	r.Tables = append(r.Tables, more.Tables...)
	r.Claims = append(r.Claims, more.Claims...)
}

// tables returns the tables, and the claims as one more.
func (r *Report) tables() []Table {
	claims := Table{Name: "claims", Title: "The paper's claims", Rows: [][]string{{"source", "holds", "paper", "ours"}}}
	for _, c := range r.Claims {
		holds := "no"
		if c.Holds {
			holds = "yes"
		}
		claims.Rows = append(claims.Rows, []string{c.Source, holds, c.Paper, c.Ours})
	}
	return append(r.Tables[:len(r.Tables):len(r.Tables)], claims)
}

// WriteText writes the tables and the claims for people to read.
func (r *Report) WriteText(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for i, table := range r.tables() {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintf(out, "%s\n\n", table.Title)
		for _, row := range table.Rows {
			fmt.Fprintln(out, strings.Join(row, "\t"))
		}
	}
	return out.Flush()
}

// PrepareFolder makes the folder that Save will fill, so that a bad one is found before the work.
func PrepareFolder(folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return badinput.Mark(fmt.Errorf("the output folder %q cannot be made: %w", folder, err))
	}
	return chart.CheckPath(filepath.Join(folder, "claims.csv"))
}

// Save writes each figure as SVG and CSV, and each table as CSV, replacing files of the same names.
func (r *Report) Save(folder string) error {
	for _, figure := range r.Figures {
		for _, extension := range []string{".svg", ".csv"} {
			if err := figure.Chart.Save(filepath.Join(folder, figure.Name+extension)); err != nil {
				return err
			}
		}
	}
	for _, table := range r.tables() {
		var content bytes.Buffer
		if err := csv.NewWriter(&content).WriteAll(table.Rows); err != nil {
			return err
		}
		if err := renameio.WriteFile(filepath.Join(folder, table.Name+".csv"), content.Bytes(), 0o666); err != nil {
			return err
		}
	}
	return nil
}
