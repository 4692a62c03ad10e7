package sense

import (
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// The margins around the waterfall, in pixels.
const marginLeft, marginRight, marginTop, marginBottom = 90, 110, 60, 60

var (
	busyColour    = color.RGBA{0, 255, 255, 255}
	unknownColour = color.RGBA{150, 150, 150, 255}
	edgeColour    = color.RGBA{90, 90, 90, 255}
	unheardColour = color.RGBA{225, 225, 225, 255}
)

// shades turns power densities into colours.
type shades struct {
	low, high radio.DB
	colours   []color.Color
}

// newShades spreads the colours from a little under the floor to the strongest signals.
func newShades(rows []waterfallRow) shades {
	const everyNth, belowFloor, leastRange, mostRange = 7, 4, 15, 70
	levels := []radio.DB{0}
	for i := range rows {
		for x := i % everyNth; x < waterfallWidth; x += everyNth {
			if rows[i].power[x] > 0 {
				levels = append(levels, radio.Decibels(float64(rows[i].power[x]/rows[i].heard[x])))
			}
		}
	}
	slices.Sort(levels)
	high := levels[(len(levels)-1)*998/1000]
	low := max(levels[len(levels)/5]-belowFloor, high-mostRange)
	return shades{low, max(high, low+leastRange), moreland.ExtendedBlackBody().Palette(256).Colors()}
}

func (s shades) at(level radio.DB) color.Color {
	share := min(max(float64((level-s.low)/(s.high-s.low)), 0), 1)
	return s.colours[int(share*float64(len(s.colours)-1))]
}

// draw writes the PNG: time runs down the picture, and frequency across.
func (f *waterfall) draw() error {
	// At 72 dots an inch, the plot's points are pixels.
	canvas := vgimg.NewWith(vgimg.UseDPI(72),
		vgimg.UseWH(marginLeft+waterfallWidth+marginRight, marginTop+waterfallHeight+marginBottom))
	scale := newShades(f.rows)
	f.drawAxes(vgdraw.New(canvas), scale)

	area := region{canvas.Image(), image.Pt(marginLeft, marginTop)}
	for y := range waterfallHeight {
		row := &f.rows[y*len(f.rows)/waterfallHeight]
		for x := range waterfallWidth {
			var shade color.Color = unheardColour
			if row.heard[x] > 0 {
				shade = scale.at(radio.Decibels(float64(row.power[x] / row.heard[x])))
			}
			area.set(x, y, shade)
		}
		area.fill(image.Rect(waterfallWidth+12, y, waterfallWidth+28, y+1), scale.at(scale.high-(scale.high-scale.low)*radio.DB(y)/waterfallHeight))
	}
	for channel := range f.survey.channels {
		f.drawVerdicts(area, channel)
	}
	return png.Encode(f.out, canvas.Image())
}

// region is the part of a picture that starts at some point.
type region struct {
	picture draw.Image
	origin  image.Point
}

func (r region) set(x, y int, c color.Color) { r.picture.Set(r.origin.X+x, r.origin.Y+y, c) }

func (r region) fill(box image.Rectangle, c color.Color) {
	draw.Draw(r.picture, box.Add(r.origin), image.NewUniform(c), image.Point{}, draw.Src)
}

// drawVerdicts dots a channel's edges, boxes its busy stretches and hatches the unknown ones.
func (f *waterfall) drawVerdicts(area region, channel int) {
	band := f.survey.channels[channel]
	left := min(f.column(band.Low()), waterfallWidth-1)
	right := max(f.column(band.High()), left+1)
	// A row that did not visit the channel goes on with what was seen last.
	var last *waterfallRow
	busyFrom := -1
	for y := range waterfallHeight + 1 {
		if y < waterfallHeight && f.rows[y*len(f.rows)/waterfallHeight].seen[channel] != 0 {
			last = &f.rows[y*len(f.rows)/waterfallHeight]
		}
		busy := y < waterfallHeight && last != nil && last.saw(channel, mac.Busy)
		switch {
		case busy && busyFrom < 0:
			busyFrom = y
		case !busy && busyFrom >= 0:
			drawBox(area, image.Rect(left, busyFrom, right, y))
			busyFrom = -1
		}
		if y == waterfallHeight || busy {
			continue
		}
		if y%4 == 0 {
			area.set(left, y, edgeColour)
			area.set(right-1, y, edgeColour)
		}
		if last != nil && last.saw(channel, mac.Unknown) {
			for x := left + y%6; x < right; x += 6 {
				area.set(x, y, unknownColour)
			}
		}
	}
}

// drawBox outlines a box, and thickens its left side so that a stack of boxes can be told from the
// gaps between them. One too low for an outline gets that mark alone.
func drawBox(area region, box image.Rectangle) {
	area.fill(image.Rect(box.Min.X, box.Min.Y, box.Min.X+min(6, (box.Dx()+3)/4), box.Max.Y), busyColour)
	if box.Dy() < 6 || box.Dx() < 8 {
		return
	}
	area.fill(image.Rect(box.Max.X-3, box.Min.Y, box.Max.X-2, box.Max.Y), busyColour)
	area.fill(image.Rect(box.Min.X, box.Min.Y, box.Max.X-2, box.Min.Y+1), busyColour)
	area.fill(image.Rect(box.Min.X, box.Max.Y-1, box.Max.X-2, box.Max.Y), busyColour)
}

func (f *waterfall) drawAxes(c vgdraw.Canvas, scale shades) {
	const left, right, bottom, top, tick = marginLeft, marginLeft + waterfallWidth, marginBottom, marginBottom + waterfallHeight, 5
	style := plot.New().Title.TextStyle
	style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 14}
	write := func(x, y vg.Length, across vgdraw.XAlignment, text string) {
		style.XAlign, style.YAlign = across, vgdraw.YCenter
		c.FillText(style, vg.Point{X: x, Y: y}, text)
	}
	line := vgdraw.LineStyle{Color: color.Black, Width: 1}
	ticks := func(from, to float64, each func(share vg.Length, label string)) {
		for _, t := range (plot.DefaultTicks{}).Ticks(from, to) {
			if t.Label != "" && t.Value >= from && t.Value <= to {
				each(vg.Length((t.Value-from)/(to-from)), strconv.FormatFloat(t.Value+0, 'g', 10, 64))
			}
		}
	}

	unit, axis := radio.MHz, "Frequency (MHz)"
	if math.Abs(float64(f.band.Center))+float64(f.band.Width) < float64(2*radio.MHz) {
		unit, axis = radio.KHz, "Frequency (kHz)"
	}
	ticks(float64(f.band.Low()/unit), float64(f.band.High()/unit), func(share vg.Length, label string) {
		x := left + share*waterfallWidth
		c.StrokeLine2(line, x, bottom, x, bottom-tick)
		write(x, bottom-16, vgdraw.XCenter, label)
	})
	start := f.span.Start.Seconds()
	ticks(start, start+f.step.Seconds()*float64(len(f.rows)), func(share vg.Length, label string) {
		y := top - share*waterfallHeight
		c.StrokeLine2(line, left, y, left-tick, y)
		write(left-8, y, vgdraw.XRight, label)
	})
	ticks(float64(scale.low), float64(scale.high), func(share vg.Length, label string) {
		write(right+34, bottom+share*waterfallHeight, vgdraw.XLeft, label)
	})
	write((left+right)/2, bottom-40, vgdraw.XCenter, axis)
	write(left-8, top+20, vgdraw.XRight, "Time (s)")
	write(right+12, top+20, vgdraw.XLeft, "dBFS/Hz")
	write((left+right)/2, top+42, vgdraw.XCenter, fmt.Sprintf("%.100q", filepath.Base(f.survey.name)))
	write((left+right)/2, top+20, vgdraw.XCenter, "Dotted: channel edges.   Cyan: busy.   Grey hatching: unknown.")
}
