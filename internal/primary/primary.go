// Package primary sends a scenario's primaries from a radio, so that a lab has known traffic.
package primary

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/bits"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
)

const (
	// maxBurstSamples bounds the memory of a burst, of which two are held: 1 s at 8 MS/s.
	maxBurstSamples = 8_000_000
	// searchStep is how far ahead the next busy period is looked for at a time.
	searchStep = time.Second
	// notice is how far ahead a burst is handed to the radio, when the one before it allows.
	notice = 250 * time.Millisecond
	// A burst with less notice may start late by one part in latenessParts of its length, since
	// handing samples over takes time.
	latenessParts = 8
)

// Options say how to play a scenario.
type Options struct {
	// Duration is how long to play. Zero means until the context ends.
	Duration time.Duration
	// LongestBurst is the most that the radio's rules allow.
	LongestBurst time.Duration
	// Truth gets a CSV row for each stretch in which a primary was really on the air.
	Truth io.Writer
	// Log is told of bursts that could not be sent.
	Log *slog.Logger
}

// Totals sum the primaries' busy time over the channels.
type Totals struct {
	// Planned is what the scenario called for. Sent lacks the radio's pauses between bursts, and
	// the bursts that were late, refused or lost.
	Planned, Sent time.Duration
}

// Play sends the primaries of the scenario's first run, leaving out what would be late. Their
// powers keep the ratios that the scenario gives them. The end of ctx is not an error.
func Play(ctx context.Context, s *config.Scenario, tx radio.Transceiver, options Options) (Totals, error) {
	info := tx.Info()
	composer, err := newComposer(s, info)
	if err != nil {
		return Totals{}, err
	}
	if _, err := fmt.Fprintln(options.Truth, "start_s,end_s,channel_hz,start_unix_s"); err != nil {
		return Totals{}, err
	}
	p := &player{Options: options, mac: s.MAC, composer: composer, tx: tx, lead: info.Latency.ToTransmit + info.Latency.Slack}
	p.LongestBurst = min(p.LongestBurst, info.SampleRate.Duration(maxBurstSamples))
	if p.Duration == 0 {
		p.Duration = forever
	}

	// compose sends to ready and closes it. The buffers then go round through spare.
	ready, spare := make(chan passage), make(chan []complex64, 2)
	spare <- nil
	spare <- nil
	tasks, running := errgroup.WithContext(ctx)
	tasks.Go(func() error { defer close(ready); return p.compose(running, ready, spare) })
	tasks.Go(func() error { return p.perform(running, ready, spare) })
	if err := tasks.Wait(); ctx.Err() == nil {
		return p.totals, err
	}
	return p.totals, nil
}

const forever = 100 * 365 * 24 * time.Hour

type player struct {
	Options
	mac      config.MAC
	composer *composer
	tx       radio.Transceiver
	lead     time.Duration // from deciding on a burst to its start
	zero     time.Duration // the radio's time at the scenario's start
	totals   Totals
	skipped  uint
}

// compose renders each passage while the one before is on the air.
func (p *player) compose(ctx context.Context, ready chan<- passage, spare <-chan []complex64) (err error) {
	for from := time.Duration(0); from < p.Duration; {
		in := radio.Span{Start: from, End: min(from+searchStep, p.Duration)}
		next, ok := p.composer.next(in, p.LongestBurst, 2*p.lead)
		if !ok {
			// An empty passage keeps the search from running far ahead of the radio.
			next.Span = radio.Span{Start: in.End, End: in.End}
		}
		next = next.cut(radio.Span{End: p.Duration})
		select {
		case next.samples = <-spare:
		case <-ctx.Done():
			return ctx.Err()
		}
		if next.samples, err = p.composer.render(ctx, next.samples, next.Span); err != nil {
			return err
		}
		select {
		case ready <- next:
		case <-ctx.Done():
			return ctx.Err()
		}
		from = next.End
	}
	return nil
}

func (p *player) perform(ctx context.Context, ready <-chan passage, spare chan<- []complex64) error {
	started := false
	for next := range ready {
		if !started {
			p.zero, started = p.firstSlot(p.tx.Now()+notice), true
		}
		if err := p.send(ctx, next); err != nil {
			return err
		}
		spare <- next.samples
	}
	return nil
}

// firstSlot returns the first time from earliest on that lies whole slots from mac.epoch.
func (p *player) firstSlot(earliest time.Duration) time.Duration {
	slot := p.mac.Slot
	if slot == 0 || p.mac.Epoch.IsZero() {
		return earliest
	}
	return earliest + (p.mac.Epoch.Sub(p.tx.Info().Origin.Add(earliest))%slot+slot)%slot
}

// send sends as much of a passage as can still be on time.
func (p *player) send(ctx context.Context, whole passage) error {
	if err := p.tx.Wait(ctx, p.zero+whole.Start-p.lead-notice); err != nil {
		return err
	}
	for _, busy := range whole.periods {
		p.totals.Planned += busy.Length()
	}
	part := whole.cut(radio.Span{Start: p.tx.Now() + p.lead - p.zero, End: whole.End})
	skipped := p.composer.rate.Samples(part.Start - whole.Start)
	if len(part.periods) == 0 || skipped >= int64(len(whole.samples)) {
		return nil
	}
	burst := radio.Burst{Center: p.composer.center, Samples: whole.samples[skipped:]}
	burst.Window = radio.Span{Start: p.zero + part.Start, End: p.zero + part.End + p.lead + part.Length()/latenessParts}
	for _, busy := range part.periods {
		if !slices.Contains(burst.Bands, busy.band) {
			burst.Bands = append(burst.Bands, busy.band)
		}
	}
	span, err := p.tx.Transmit(ctx, burst)
	if errors.Is(err, radio.ErrLate) || errors.Is(err, radio.ErrRefused) || errors.Is(err, radio.ErrLost) {
		// The next passage may fare better. A duty cycle refuses bursts all day, so the log thins out.
		if p.skipped++; bits.OnesCount(p.skipped) == 1 {
			p.Log.Warn("a burst was left out", "error", err, "so_far", p.skipped)
		}
		err = nil
	}
	if span.Length() == 0 {
		return err
	}
	delay := span.Start - burst.Window.Start
	return errors.Join(err, p.record(part.cut(radio.Span{End: part.Start + span.Length()}), delay))
}

func (p *player) record(sent passage, delay time.Duration) error {
	origin := p.tx.Info().Origin.Add(p.zero)
	for _, busy := range sent.periods {
		p.totals.Sent += busy.Length()
		start, end := busy.Start+delay, busy.End+delay
		unix := float64(origin.Add(start).UnixMicro()) / 1e6
		if _, err := fmt.Fprintf(p.Truth, "%.6f,%.6f,%.0f,%.6f\n", start.Seconds(), end.Seconds(), float64(busy.band.Center), unix); err != nil {
			return err
		}
	}
	return nil
}
