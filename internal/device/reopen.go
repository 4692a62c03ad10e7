package device

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// The wait before each try at reopening doubles from the first to the last. It starts again only
// if losses are steadyFor apart, so that a radio which opens and fails at once is not hammered.
const (
	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 3200 * time.Millisecond
	steadyFor    = 10 * time.Second
)

// noticeLoss returns err, having begun to reopen the radio if err says that it is lost.
func (d *Device) noticeLoss(err error) error {
	if !errors.Is(err, radio.ErrLost) {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	lost := d.current
	if lost == nil || d.closed.Err() != nil {
		return err
	}
	if time.Since(d.lostSince) > steadyFor {
		d.backOff = 0
	}
	d.lostAt, d.lostSince, d.current = d.now(), time.Now(), nil
	d.health.Err = err
	d.health.Losses++
	d.health.Drops += drops(lost)
	d.reopening.Go(func() {
		_ = lost.Close() // a lost radio seldom closes cleanly
		runtime.GC()     // or its megabytes of buffers would be resident beside the next radio's
		d.reopen(err)
	})
	return err
}

func (d *Device) nextBackOff() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.backOff = min(max(2*d.backOff, firstBackOff), lastBackOff)
	return d.backOff
}

func (d *Device) reopen(cause error) {
	var reason string
	for {
		select {
		case <-time.After(d.nextBackOff()):
		case <-d.closed.Done():
			return
		}
		err := d.tryReopening(cause)
		if err == nil || d.closed.Err() != nil {
			return
		}
		d.mu.Lock()
		d.health.Err = fmt.Errorf("%w: %w", radio.ErrLost, err)
		d.mu.Unlock()
		if err.Error() != reason {
			reason = err.Error()
			d.log.Warn("radio cannot be reopened yet", "error", err)
		}
	}
}

func (d *Device) tryReopening(cause error) error {
	r, err := d.open(d.closed, d.info.Serial)
	if err != nil {
		return err
	}
	away, err := d.adopt(r)
	if err != nil {
		_ = r.Close()
		return err
	}
	d.log.Info("radio is back", "away", away.Round(time.Millisecond), "was_lost_to", cause)
	return nil
}

// adopt makes r the current radio, with no step in our clock.
func (d *Device) adopt(r radio.Receiver) (away time.Duration, err error) {
	// Slot budgets and noise floors rest on what the first radio declared.
	info := d.rules.confine(r.Info())
	if info.Origin = d.info.Origin; info != d.info {
		return 0, errors.New("it came back with other settings or capabilities: restart the node to use it")
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.closed.Err(); err != nil {
		return 0, err
	}
	theirs := r.Now()
	d.offset = d.now() - theirs
	d.current, d.health.Err = r, nil
	return time.Since(d.lostSince), nil
}
