package daemon

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/cogmac/cogmac/internal/config"
)

// attend does the daemon's chores until ctx ends: saving, reloading, watching a search, and keeping
// systemd informed.
func (d *Daemon) attend(ctx context.Context) error {
	var saves, watchdog <-chan time.Time
	searches := time.Tick(searchWatchedEvery)
	if d.store != nil {
		saves = time.Tick(d.file.State.Interval)
	}
	if limit, err := systemd.SdWatchdogEnabled(false); err == nil {
		watchdog = time.Tick(limit / 3)
	}
	d.notify(systemd.SdNotifyReady)
	for {
		select {
		case <-ctx.Done():
			d.notify(systemd.SdNotifyStopping)
			return nil
		case <-saves:
			d.save()
		case <-searches:
			d.search.watch(d.Report(), d.log)
		case <-d.options.Reload:
			d.reload()
		case <-watchdog:
			// A lost radio is waited for, which a restart would not speed. A stuck node is another matter.
			if !d.node.Stalled() {
				d.notify(systemd.SdNotifyWatchdog + "\nSTATUS=" + string(d.node.Status().Phase))
			}
		}
	}
}

// notify does nothing unless systemd started us.
func (d *Daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.log.Warn("cannot reach systemd", slog.Any("error", err))
	}
}

// reload takes the limits and the log level from the file as it is now, or else nothing.
func (d *Daemon) reload() {
	fresh, err := config.LoadNode(d.file.Path)
	if err == nil {
		err = d.node.Reload(&fresh.Common)
	}
	if err != nil {
		d.log.Error("keeping the old config", slog.Any("error", err))
		return
	}
	d.level.Set(min(fresh.Log.Level, slog.LevelInfo))
	d.log.Info("reloaded the limits and the log level", slog.String("log_level", fresh.Log.Level.String()))
	if waiting := slices.DeleteFunc(d.file.ChangedKeys(&fresh.Common), isReloaded); len(waiting) > 0 {
		d.log.Warn("these keys have changed, but keep their old values until a restart", slog.String("keys", strings.Join(waiting, " ")))
	}
	d.level.Set(fresh.Log.Level)
}

func isReloaded(key string) bool {
	return key == "log.level" || key == "mac.collision_limit" || strings.HasSuffix(key, ".interference_limit")
}
