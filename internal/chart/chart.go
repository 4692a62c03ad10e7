// Package chart draws line charts, and writes their data as CSV.
package chart

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/google/renameio/v2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/cogmac/cogmac/internal/badinput"
)

// MaxLines is the most lines that a chart can tell apart.
const MaxLines = 3 * len(palette)

// Chart is some lines on common axes.
type Chart struct {
	Title, XLabel, YLabel string
	// LogX makes the x axis logarithmic. Every x must then be positive.
	LogX  bool
	Lines []Line
}

// Line is one series. X and Y have the same length.
type Line struct {
	Label string
	X, Y  []float64
	// Dashed marks a bound or a reference.
	Dashed bool
}

// palette is that of Okabe and Ito, which colour-blind readers can tell apart, without its yellow.
var palette = [...]color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

var formats = []string{"svg", "png", "pdf", "csv"}

func formatOf(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// CheckPath says, before the work of making a chart, whether Save will refuse a path.
func CheckPath(path string) error {
	if !slices.Contains(formats, formatOf(path)) {
		return badinput.Mark(fmt.Errorf("%s: the name must end in .%s", path, strings.Join(formats, " or .")))
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return badinput.Mark(fmt.Errorf("%s: is there already, and is not a plain file", path))
	}
	trial, err := renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)))
	if cause, ok := errors.AsType[*os.PathError](err); ok {
		err = cause.Err // without the trial file's name
	}
	if err != nil {
		return badinput.Mark(fmt.Errorf("%s: cannot be written: %w", path, err))
	}
	return trial.Cleanup()
}

// Save replaces a file atomically with the chart, in the format of its extension. That of .csv is
// the data, with the columns series, x and y.
func (c Chart) Save(path string) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	var content bytes.Buffer
	var err error
	if format := formatOf(path); format == "csv" {
		err = c.writeCSV(&content)
	} else {
		err = c.draw(&content, format)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return renameio.WriteFile(path, content.Bytes(), 0o666)
}

func (c Chart) writeCSV(w *bytes.Buffer) error {
	rows := [][]string{{"series", "x", "y"}}
	for _, line := range c.Lines {
		for i, x := range line.X {
			rows = append(rows, []string{line.Label, strconv.FormatFloat(x, 'g', 10, 64), strconv.FormatFloat(line.Y[i], 'g', 6, 64)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

const (
	width, plotHeight = 18 * vg.Centimeter, 10 * vg.Centimeter
	margin            = 3 * vg.Millimeter
)

// draw puts the legend under the axes, where it can hide no line.
func (c Chart) draw(w *bytes.Buffer, format string) error {
	p := c.newPlot()
	legend := p.Legend
	for i, line := range c.Lines {
		drawn, err := newLine(line, i)
		if err != nil {
			return fmt.Errorf("%s: %w", line.Label, err)
		}
		p.Add(drawn)
		legend.Add(line.Label, drawn)
	}
	headroom := max((p.Y.Max-p.Y.Min)/25, 1e-3)
	p.Y.Min, p.Y.Max = p.Y.Min-headroom, p.Y.Max+headroom

	legendHeight := legend.Rectangle(draw.Canvas{}).Size().Y + margin
	canvas, err := draw.NewFormattedCanvas(width, plotHeight+legendHeight, format)
	if err != nil {
		return err
	}
	whole := draw.New(canvas)
	whole.FillPolygon(color.White, []vg.Point{whole.Min, {X: whole.Max.X}, whole.Max, {Y: whole.Max.Y}})
	p.Draw(draw.Crop(whole, margin, -margin, legendHeight+margin, -margin))
	legend.Draw(draw.Crop(whole, 5*margin, 0, margin, -plotHeight))
	_, err = canvas.WriteTo(w)
	return err
}

func (c Chart) newPlot() *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.Title, c.XLabel, c.YLabel
	p.Title.Padding = margin
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font,
		&p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font,
	} {
		f.Variant, f.Size = "Sans", f.Size-1
	}
	p.Legend.Left, p.Legend.Top, p.Legend.Padding = true, true, vg.Millimeter/2
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	if c.LogX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	return p
}

// roundTicks labels about six multiples of 1, 2 or 5 times a power of ten. gonum's own labels three.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/4)))
	for _, factor := range []float64{2, 2.5} {
		if (high-low)/step > 10 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high && len(ticks) < 20; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step+0, 'g', 8, 64)})
	}
	return ticks
}

func newLine(line Line, index int) (*plotter.Line, error) {
	points := make(plotter.XYs, len(line.X))
	for i := range points {
		points[i] = plotter.XY{X: line.X[i], Y: line.Y[i]}
	}
	drawn, err := plotter.NewLine(points)
	if err != nil {
		return nil, err
	}
	drawn.Color, drawn.Width = palette[index%len(palette)], vg.Points(1.5)
	drawn.Dashes = [][]vg.Length{nil, {1.5, 1.5}, {6, 1.5, 1.5, 1.5}}[index/len(palette)%3]
	if line.Dashed {
		drawn.Dashes = []vg.Length{5, 3}
	}
	return drawn, nil
}
