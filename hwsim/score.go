package hwsim

import (
	"cmp"
	"slices"
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/radio"
)

// Airtime is one stretch of true time in which one of our radios occupies one channel.
type Airtime struct {
	Site    string
	Channel int
	radio.Span
	// Overlap is how much of it the channel's primary is there for.
	Overlap time.Duration
}

// Score is the ground truth from time zero.
type Score struct {
	Elapsed  time.Duration
	Channels []ChannelScore
}

// ChannelScore is the ground truth of one channel.
type ChannelScore struct {
	// Busy is how long the primary was there.
	Busy time.Duration
	// Airtime is how long any of our radios was sending.
	Airtime time.Duration
	// Overlap is how long both were.
	Overlap time.Duration
}

// Interference returns the share of the primary's busy time that we overlapped.
func (c ChannelScore) Interference() float64 { return share(c.Overlap, c.Busy) }

// Collision returns the share of our airtime on the channel that overlapped its primary.
func (c ChannelScore) Collision() float64 { return share(c.Overlap, c.Airtime) }

// Collision returns the share of our airtime that overlapped a primary.
func (s Score) Collision() float64 { return s.total().Collision() }

// Throughput returns the paper's R: time spent sending with no primary present, summed over the
// channels, per unit time.
func (s Score) Throughput() float64 {
	total := s.total()
	return share(total.Airtime-total.Overlap, s.Elapsed)
}

func (s Score) total() ChannelScore {
	var total ChannelScore
	for _, c := range s.Channels {
		total.Airtime += c.Airtime
		total.Overlap += c.Overlap
	}
	return total
}

func share(part, whole time.Duration) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}

// Score returns the ground truth up to now.
func (a *Air) Score() Score {
	a.mu.Lock()
	defer a.mu.Unlock()
	score := Score{Elapsed: a.config.Clock.Now(), Channels: make([]ChannelScore, len(a.ledgers))}
	for i := range a.ledgers {
		l := &a.ledgers[i]
		l.settle(score.Elapsed)
		l.primary.Forget(score.Elapsed - History)
		score.Channels[i] = ChannelScore{Busy: l.primary.BusyTotal(score.Elapsed), Airtime: l.airtime, Overlap: l.overlap}
	}
	return score
}

// BusyTime returns how much of a span of true time, no older than History, a channel's primary is
// there for. It is for scorers: a node that asked would be cheating.
func (a *Air) BusyTime(channel int, span radio.Span) time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.ledgers[channel].primary.BusyTime(span.Start, span.End)
}

// charge books one stretch of airtime. The caller holds the lock.
func (a *Air) charge(use Airtime) {
	l := &a.ledgers[use.Channel]
	l.pending = append(l.pending, use.Span)
	if a.config.Watch != nil {
		use.Overlap = l.primary.BusyTime(use.Start, use.End)
		a.config.Watch(use)
	}
}

// ledger keeps the score of one channel.
type ledger struct {
	primary          *traffic.Timeline
	pending          []radio.Span // airtime not yet counted, which may lie in the future
	airtime, overlap time.Duration
}

// settle counts the airtime before now. Radios that send at once count once.
func (l *ledger) settle(now time.Duration) {
	slices.SortFunc(l.pending, func(a, b radio.Span) int { return cmp.Compare(a.Start, b.Start) })
	var counted time.Duration
	for i, span := range l.pending {
		if from, to := max(span.Start, counted), min(span.End, now); from < to {
			l.airtime += to - from
			l.overlap += l.primary.BusyTime(from, to)
			counted = to
		}
		l.pending[i].Start = max(span.Start, now)
	}
	l.pending = slices.DeleteFunc(l.pending, func(s radio.Span) bool { return s.Start >= s.End })
}
