package daemon

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/waterfall"
	"github.com/cogmac/cogmac/internal/web"
)

// openWaterfall has the node, which is yet to be made, feed the dashboard's waterfall. That shows
// what the primaries are judged by, so a transmitter's sensing radio comes before its main one.
func (d *Daemon) openWaterfall() {
	if d.server == nil {
		return
	}
	n := &d.nodeConfig
	c := waterfall.Config{Channels: d.file.Bands(), Radio: n.Radio.Info(), Now: n.Radio.Now, Monitor: n.Role == config.Monitor}
	taps := &n.Taps
	if n.SensingRadio != nil && n.Role != config.Receiver {
		taps, c.Radio = &n.SensingTaps, n.SensingRadio.Info()
		c.Ahead = n.Radio.Info().Origin.Sub(c.Radio.Origin)
	}
	d.waterfall = waterfall.New(c)
	*taps, n.Observers = append(*taps, d.waterfall), append(n.Observers, d.waterfall)
}

// serve starts the HTTP routes and the waterfall. The node must not be running yet.
func (d *Daemon) serve(ctx context.Context, tasks *errgroup.Group) {
	if d.server == nil {
		return
	}
	var slotStart time.Duration
	if epoch := d.nodeConfig.Settings.MAC.Epoch; !epoch.IsZero() {
		slotStart = epoch.Sub(d.nodeConfig.Radio.Info().Origin)
	}
	d.waterfall.Divide(d.node.Status().Slot, slotStart)
	tasks.Go(func() error {
		d.waterfall.Run(ctx)
		return nil
	})
	tasks.Go(func() error { return d.server.Serve(ctx, web.Source{Report: d.Report, Waterfall: d.waterfall.Since}) })
}
