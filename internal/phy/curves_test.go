//go:build system && linux

package phy

import (
	"bytes"
	"flag"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cogmac/cogmac/radio"
)

var plotsTo = flag.String("plots", "", "the directory in which TestSystemCurves draws its curves")

const (
	curveBytes  = 256
	curveFrames = 1000
	curveLosses = 40 // are enough for one point
	curveSpan   = 20 // decibels above a rate's SNR, where a curve is given up
)

// Where we lose almost nothing, liquid must still lose more.
func TestSystemNoLessSensitiveThanLiquid(t *testing.T) {
	for _, peer := range liquids(t) {
		for rate := range Rates {
			if lost := loss(peer.modem(rate), whitePath, 40, curveBytes, 20, 20); lost > 0.25 {
				t.Fatalf("%s loses %.0f%% at %v with no noise to speak of, so it is set up wrongly", peer.name, 100*lost, rate)
			}
			for p, snr := range map[path]radio.DB{whitePath: rate.SNR(), shortEchoes: rate.SNR() + 4} {
				if we, they := loss(ours(t, rate), p, snr, curveBytes, 100, 20), loss(peer.modem(rate), p, snr, curveBytes, 100, 20); we > they {
					t.Errorf("%v at %v on %+v: we lose %.0f%%, and %s %.0f%%", rate, snr, p, 100*we, peer.name, 100*they)
				}
			}
		}
	}
}

// curve is the loss against SNR, from where nearly all is lost to where nearly nothing is.
type curve struct {
	name   string
	points plotter.XYs
}

func measureCurve(name string, m modem, p path, rate Rate) curve {
	c := curve{name: name}
	for snr := rate.SNR() - 4; snr <= rate.SNR()+curveSpan; snr++ {
		lost := loss(m, p, snr, curveBytes, curveFrames, curveLosses)
		c.points = append(c.points, plotter.XY{X: float64(snr), Y: max(lost, 0.5/curveFrames)})
		if lost < 0.005 {
			break
		}
	}
	return c
}

// crossing returns the SNR at which the loss falls below the given share, or infinity.
func (c curve) crossing(share float64) float64 {
	i := slices.IndexFunc(c.points, func(p plotter.XY) bool { return p.Y < share })
	switch i {
	case -1:
		return math.Inf(1)
	case 0:
		return c.points[0].X
	}
	before, after := c.points[i-1], c.points[i]
	return before.X + (after.X-before.X)*math.Log(before.Y/share)/math.Log(before.Y/after.Y)
}

func TestSystemCurves(t *testing.T) {
	if os.Getenv("COGMAC_LONG") == "" {
		t.Skip("set COGMAC_LONG=1: it takes minutes")
	}
	peers := liquids(t)
	for name, p := range map[string]path{"white-noise": whitePath, "short-echoes": shortEchoes, "long-echoes": longEchoes} {
		var panels [][]curve
		for rate := range Rates {
			curves := []curve{
				measureCurve("cogmac", ours(t, rate), p, rate),
				measureCurve("cogmac, impaired", ours(t, rate), p.impaired(), rate),
			}
			for _, peer := range peers {
				theirs := measureCurve(peer.name, peer.modem(rate), p, rate)
				if theirs.crossing(0.1) < curves[0].crossing(0.1) || theirs.crossing(0.01) < curves[0].crossing(0.01) {
					t.Errorf("%s is more sensitive at %v in %s", peer.name, rate, name)
				}
				curves = append(curves, theirs)
			}
			for _, c := range curves {
				t.Logf("%s, %v, %s: 10%% lost at %.1f dB, 1%% at %.1f dB", name, rate, c.name, c.crossing(0.1), c.crossing(0.01))
			}
			panels = append(panels, curves)
		}
		if *plotsTo != "" {
			drawPanels(t, filepath.Join(*plotsTo, "modem-"+name+".svg"), panels)
		}
	}
}

var curveColors = []color.RGBA{{0, 90, 181, 255}, {86, 180, 233, 255}, {213, 94, 0, 255}, {150, 60, 140, 255}}

func drawPanels(t *testing.T, file string, panels [][]curve) {
	tiles := draw.Tiles{Rows: len(panels) / 2, Cols: 2, PadX: 12, PadY: 12, PadTop: 6, PadRight: 12, PadBottom: 6, PadLeft: 6}
	canvas := vgsvg.New(20*vg.Centimeter, 24*vg.Centimeter)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	for i, curves := range panels {
		p := plot.New()
		p.Title.Text, p.X.Label.Text, p.Y.Label.Text = Rate(i).String(), "SNR (dB)", "Frames lost"
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
		p.Legend.Top, p.Legend.YOffs, p.Legend.TextStyle.Font.Size = true, -18, 9
		p.Add(plotter.NewGrid())
		for j, c := range curves {
			line, err := plotter.NewLine(c.points)
			if err != nil {
				t.Fatal(err)
			}
			line.Color, line.Width = curveColors[j], 1.5
			if j == 1 { // it mostly lies on the first
				line.Dashes = []vg.Length{4, 4}
			}
			if p.Add(line); i == 0 {
				p.Legend.Add(c.name, line)
			}
		}
		p.X.Max, p.Y.Min, p.Y.Max = max(p.X.Max, float64(Rate(i).SNR()+10)), 0.005, 1
		p.Draw(tiles.At(page, i%tiles.Cols, i/tiles.Cols))
	}
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(file, svg.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
}

// BenchmarkAgainstLiquid decodes the same payload with both, in turn, from one sample a chip. Our
// time includes the channel filters, which liquid leaves to its caller.
func BenchmarkAgainstLiquid(b *testing.B) {
	band, payload := radio.Band{Width: testWidth}, randomBytes(newRandom(1), 1500)
	for _, peer := range liquids(b) {
		for rate := range Rates {
			b.Run(fmt.Sprintf("%s/%d", peer.name, rate), func(b *testing.B) {
				d, m := listen(b, band.Width, band), peer.modem(rate)
				ourChips := slices.Concat(silence(200), modulate(b, band.Width, Frame{band, rate, payload}), silence(200))
				theirChips := slices.Concat(silence(200), m.chips(payload), silence(200))
				addNoise(ourChips, 40, 1)
				addNoise(theirChips, 40, 1)
				var ourTime, theirTime time.Duration
				for b.Loop() {
					start := processorTime(b)
					d.Reset()
					we, between := countIntact(d.Push(ourChips)), processorTime(b)
					if they := len(m.decode(theirChips)); we != 1 || they != 1 {
						b.Fatalf("we decoded %d frames and they %d", we, they)
					}
					ourTime, theirTime = ourTime+between-start, theirTime+processorTime(b)-between
				}
				b.ReportMetric(8*float64(len(payload)*b.N)/ourTime.Seconds()/1e6, "our-Mbit/s")
				b.ReportMetric(theirTime.Seconds()/ourTime.Seconds(), "times-as-fast")
			})
		}
	}
}
