package record

import (
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/version"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

const (
	formatName    = "cogmac-record"
	formatVersion = 1
)

// header is the first line. The times of the other lines are in seconds from Origin, and their
// channels index Channels.
type header struct {
	Type     string    `json:"type"`
	Format   string    `json:"format"`
	Version  int       `json:"version"`
	Cogmac   string    `json:"cogmac"`
	Name     string    `json:"name"`
	Seed     uint64    `json:"seed"`
	Origin   time.Time `json:"origin"`
	Channels []band    `json:"channels"`
	Config   string    `json:"config"`
	Scenario string    `json:"scenario,omitempty"`
}

func headerOf(file *config.Node, info radio.Info, seed uint64) header {
	h := header{
		Type: "header", Format: formatName, Version: formatVersion, Cogmac: version.String(),
		Name: file.Name, Seed: seed, Origin: info.Origin.UTC(), Config: file.Text,
	}
	for _, b := range file.Bands() {
		h.Channels = append(h.Channels, band{Frequency: b.Center, Bandwidth: b.Width})
	}
	if scenario := file.Radio.Scenario; scenario != nil {
		h.Scenario = scenario.Text
	}
	return h
}

type band struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
}

// stamp begins every line between the header and the footer.
type stamp struct {
	Type  string  `json:"type"`
	Start float64 `json:"start_s"`
	End   float64 `json:"end_s"`
}

func stampOf(kind string, span radio.Span) stamp {
	return stamp{Type: kind, Start: span.Start.Seconds(), End: span.End.Seconds()}
}

type sensingLine struct {
	stamp
	Channel   int       `json:"channel"`
	State     mac.State `json:"state"`
	Power     float32   `json:"power_dbfs"`
	Threshold float32   `json:"threshold_dbfs"`
}

type decisionLine struct {
	stamp
	Action   node.Action `json:"action"`
	Channels []int       `json:"channels"`
}

type burstLine struct {
	stamp
	Kind     string `json:"kind"`
	Channels []int  `json:"channels"`
	Bytes    int    `json:"bytes"`
}

type frameLine struct {
	stamp
	Channel  int     `json:"channel"`
	Rate     string  `json:"rate"`
	SNR      float32 `json:"snr_db"`
	Bytes    int     `json:"bytes"`
	Accepted bool    `json:"accepted"`
}

// footer is the last line of a record that was closed in good order.
type footer struct {
	Type   string `json:"type"`
	Reason string `json:"reason"`
	Lost   uint64 `json:"lost_entries"`
}

// Sensed implements [node.Observer].
func (r *Recorder) Sensed(s node.Sensing) {
	note(r, sensingLine{stampOf("sensing", s.Span), s.Channel, s.State, float32(s.Power), float32(s.Threshold)})
}

// Decided implements [node.Observer].
func (r *Recorder) Decided(d node.Decision) {
	note(r, decisionLine{stampOf("decision", d.Span), d.Action, slices.Clone(d.Channels)})
}

// Sent implements [node.Observer].
func (r *Recorder) Sent(b node.Burst) {
	line := burstLine{stamp: stampOf("burst", b.Span), Kind: b.Kind.String(), Channels: slices.Clone(b.Channels)}
	for _, frame := range b.Frames {
		line.Bytes += len(frame.Bytes)
	}
	note(r, line)
}

// Heard implements [node.Observer].
func (r *Recorder) Heard(f node.Frame) {
	note(r, frameLine{stampOf("frame", f.Span), f.Channel, f.Rate.String(), float32(f.SNR), len(f.Bytes), f.Fresh})
}
