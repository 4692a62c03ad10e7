package airnet

import (
	"context"
	"fmt"
	"io"
	"net"
	"text/tabwriter"

	"github.com/cogmac/cogmac/radio"
)

// Score is an air's ground truth since it started, as `cogmac air --json` prints it.
type Score struct {
	Elapsed float64 `json:"duration_s"`
	// Radios is how many are attached now.
	Radios int `json:"radios"`
	// Throughput is the time spent sending with no primary present, summed over the channels,
	// per unit time. Collision is the share of our airtime that overlapped a primary.
	Throughput float64        `json:"throughput"`
	Collision  float64        `json:"collision"`
	Channels   []ChannelScore `json:"channels"`
}

// ChannelScore is the ground truth of one channel.
type ChannelScore struct {
	Frequency radio.Hz `json:"frequency_hz"`
	Bandwidth radio.Hz `json:"bandwidth_hz"`
	// Busy is how long the primary was there, Airtime how long any radio was sending, and
	// Overlap how long both were. Interference is Overlap over Busy.
	Busy         float64 `json:"busy_s"`
	Airtime      float64 `json:"airtime_s"`
	Overlap      float64 `json:"overlap_s"`
	Interference float64 `json:"interference"`
}

// Score returns the ground truth up to now.
func (s *Server) Score() Score {
	truth := s.Air.Score()
	score := Score{Elapsed: truth.Elapsed.Seconds(), Radios: int(s.attached.Load()), Throughput: truth.Throughput(), Collision: truth.Collision()}
	for i, c := range truth.Channels {
		score.Channels = append(score.Channels, ChannelScore{
			Frequency: s.Channels[i].Center, Bandwidth: s.Channels[i].Width,
			Busy: c.Busy.Seconds(), Airtime: c.Airtime.Seconds(), Overlap: c.Overlap.Seconds(), Interference: c.Interference(),
		})
	}
	return score
}

// ReadScore asks the air at socket, which if empty is the default, for its score so far.
func ReadScore(ctx context.Context, socket string) (Score, error) {
	c, score, err := greet[Score](ctx, new(net.Dialer).DialContext, socket, hello{})
	if err != nil {
		return Score{}, err
	}
	return score, c.Close()
}

// WriteText writes the score for a person to read.
func (s Score) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "After %.1f s: throughput %.3f, collision %.2f%%\n\n", s.Elapsed, s.Throughput, 100*s.Collision)
	fmt.Fprintln(table, "CHANNEL\tPRIMARY BUSY\tOUR AIRTIME\tOVERLAP\tINTERFERENCE")
	for _, c := range s.Channels {
		fmt.Fprintf(table, "%v\t%.3f s\t%.3f s\t%.3f s\t%.2f%%\n", c.Frequency, c.Busy, c.Airtime, c.Overlap, 100*c.Interference)
	}
	return table.Flush()
}
