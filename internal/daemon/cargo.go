package daemon

import (
	"log/slog"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/pcap"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/internal/port"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/radio"
)

// cargo is where the link's traffic comes from and goes to. At most one field is set.
type cargo struct {
	port     *port.Port
	verifier *port.Verifier
}

func (d *Daemon) openCargo() error {
	if d.file.Role == config.Monitor {
		return nil
	}
	p, err := port.Open(d.file.Link)
	switch {
	case err != nil:
		return err
	case p != nil:
		d.onClose(p.Close)
		d.cargo.port, d.linkConfig.Deliver = p, p.Deliver
		d.log.Info("carrying traffic", slog.String("port", p.String()))
	case d.file.Link.Generate:
		d.cargo.verifier = new(port.Verifier)
		d.linkConfig.Source, d.linkConfig.Deliver = port.NewGenerator(d.nodeConfig.Seed).Next, d.cargo.verifier.Check
	}
	d.nodeConfig.Link = link.New(d.linkConfig)

	if path := d.file.Link.Pcap; path != "" {
		writer, err := pcap.Create(path, d.log)
		if err != nil {
			return d.file.Errorf("link.pcap", "%v", err)
		}
		d.onClose(func() { writer.Close() })
		d.nodeConfig.Observers = append(d.nodeConfig.Observers, capture{writer: writer, origin: d.nodeConfig.Radio.Info().Origin, bands: d.file.Bands()})
	}
	return nil
}

func (c cargo) addTo(l *report.Link) {
	if c.port != nil {
		l.DroppedPackets["host_refused"] = c.port.Undelivered()
	}
	if c.verifier != nil {
		t := c.verifier.Tally()
		l.GeneratedPackets = map[string]uint64{"intact": t.Intact, "corrupt": t.Corrupt, "duplicated": t.Duplicated, "out_of_order": t.OutOfOrder}
	}
}

// capture writes a node's frames to a pcap file.
type capture struct {
	node.Unobserved
	writer *pcap.Writer
	origin time.Time
	bands  []radio.Band
}

func (c capture) Sent(burst node.Burst) {
	elapsed := map[int]time.Duration{} // frames of one channel follow each other
	for _, f := range burst.Frames {
		band := c.bands[f.Channel]
		c.writer.Write(pcap.Frame{Time: c.origin.Add(burst.Start + elapsed[f.Channel]), Sent: true, Center: band.Center, Rate: f.Rate, Bytes: f.Bytes})
		elapsed[f.Channel] += phy.Airtime(band.Width, f.Rate, len(f.Bytes))
	}
}

func (c capture) Heard(f node.Frame) {
	c.writer.Write(pcap.Frame{Time: c.origin.Add(f.Start), Center: c.bands[f.Channel].Center, Rate: f.Rate, SNR: f.SNR, Bytes: f.Bytes})
}
