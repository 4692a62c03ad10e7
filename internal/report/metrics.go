package report

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// Collector exports each report that it is asked for as Prometheus metrics.
type Collector func() *Report

// Describe implements [prometheus.Collector]. It describes nothing, since which metrics there are
// depends on the role and on what has been learned.
func (Collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (c Collector) Collect(out chan<- prometheus.Metric) {
	r, m := c(), metrics{out: out}
	m.node(r)
	if r.Link != nil {
		m.link(r.Link)
	}
	if r.Record != nil {
		m.gauge("record_active", "Whether the experiment record is still being written.", flag(r.Record.Active))
		m.counter("record_bytes_total", "Bytes written to the experiment record.", float64(r.Record.Bytes))
		m.counter("record_lost_entries_total", "Entries left out of the record because the disk was too slow.", float64(r.Record.Lost))
	}
	for _, channel := range r.Channels {
		m.with("channel_hz", strconv.FormatFloat(float64(channel.Frequency), 'f', -1, 64)).channel(channel)
	}
}

func (m metrics) node(r *Report) {
	m.with("version", r.Version).with("name", r.Name).with("role", string(r.Role)).with("protocol", string(r.Protocol)).
		with("policy", r.Policy).with("learning", string(r.Learning)).with("driver", r.Radio.Driver).
		gauge("info", "Always 1. The labels say what the node is.", 1)
	m.gauge("healthy", "Whether the radio is there and the node is taking steps.", flag(r.Healthy))
	m.gauge("ready", "Whether the node is healthy, and linked or monitoring.", flag(r.Ready))
	m.gauge("uptime_seconds", "Time since the node started, by the radio's clock.", r.Uptime)
	m.gauge("radio_up", "Whether the radio is there.", flag(r.Radio.Up))
	m.counter("radio_losses_total", "Times that the radio was unplugged, wedged or silent.", float64(r.Radio.Losses))
	m.counter("radio_dropped_captures_total", "Captures in which the radio lost samples.", float64(r.Radio.DroppedCaptures))
	m.counter("bursts_total", "Bursts sent.", float64(r.Bursts))
	m.counter("refused_bursts_total", "Bursts that a safety rule forbade.", float64(r.RefusedBursts))
	m.counter("late_bursts_total", "Bursts dropped for being late.", float64(r.LateBursts))
	m.counter("missed_slots_total", "Slots that passed unused for want of time or of a radio.", float64(r.MissedSlots))
	if r.Slot > 0 {
		m.counter("slots_total", "Slots that have passed.", float64(r.Slots))
		m.counter("used_slots_total", "Slots in which a frame got through, weighted by bandwidth relative to the widest channel.", r.UsedSlots)
	} else {
		m.counter("used_seconds_total", "Time spent sending, summed over the channels.", r.UsedTime)
	}
}

func (m metrics) link(l *Link) {
	m.gauge("link_up", "Whether the peer has been heard lately.", flag(l.Up))
	m.counter("link_sessions_total", "One once the peer is met, and one more for each of its restarts.", float64(l.Sessions))
	m.counter("link_sent_frames_total", "Frames sent.", float64(l.SentFrames))
	m.counter("link_received_frames_total", "Frames of the peer that were accepted.", float64(l.ReceivedFrames))
	m.counter("link_sent_bytes_total", "Traffic sent, repeats included.", float64(l.SentBytes))
	m.counter("link_resent_bytes_total", "Traffic sent again.", float64(l.ResentBytes))
	m.counter("link_delivered_bytes_total", "The peer's traffic that was delivered here.", float64(l.DeliveredBytes))
	m.counter("link_delivered_packets_total", "The peer's packets that were delivered here.", float64(l.DeliveredPackets))
	m.counter("link_acknowledged_packets_total", "Our packets that the peer is known to have delivered.", float64(l.AcknowledgedPackets))
	m.gauge("link_queued_bytes", "Traffic waiting to be sent.", float64(l.QueuedBytes))
	m.counters("link_dropped_packets_total", "Packets given up on.", "reason", l.DroppedPackets)
	m.counters("link_rejected_frames_total", "Frames heard and not used.", "reason", l.RejectedFrames)
	m.counters("link_generated_packets_total", "Generated payloads that were checked here.", "result", l.GeneratedPackets)
}

func (m metrics) channel(c Channel) {
	m.counter("channel_airtime_seconds_total", "Time for which this node has sent on the channel.", c.Airtime)
	if s := c.Sensing; s != nil {
		m.counters("channel_sensings_total", "Judgements of the channel.", "state", s.Counts)
		m.gauge("channel_power_dbfs", "Power in the channel at the latest sensing.", float64(s.Power))
		m.gauge("channel_threshold_dbfs", "The power above which the channel is busy.", float64(s.Threshold))
		m.gauge("channel_protected_snr_db", "The lowest SNR of a primary at which both error rates are kept.", float64(s.Protected))
		if s.Belief != nil {
			m.gauge("channel_belief_ratio", "The chance that the channel is free now.", *s.Belief)
		}
	}
	if s := c.Slotted; s != nil {
		m.gauge("channel_p01_ratio", "The chance that a busy slot is followed by a free one.", s.P01)
		m.gauge("channel_p11_ratio", "The chance that a free slot is followed by a free one.", s.P11)
	}
	if u := c.Unslotted; u != nil {
		m.gauge("channel_mean_free_seconds", "The primary's mean free period.", u.MeanFree)
		m.gauge("channel_mean_busy_seconds", "The primary's mean busy period.", u.MeanBusy)
		m.gauge("channel_free_period_seconds", "T_F: how long the channel is held once sensed free.", u.FreePeriod)
		m.gauge("channel_busy_period_seconds", "T_B: how long the channel is left once sensed busy.", u.BusyPeriod)
		m.gauge("channel_overlap_ratio", "The guard's measure of the share that the limit bounds.", u.Overlap)
		m.gauge("channel_overlap_low_ratio", "The lower end of that measure's 95% confidence interval.", u.OverlapLow)
		m.gauge("channel_overlap_high_ratio", "The upper end of that measure's 95% confidence interval.", u.OverlapHigh)
		m.gauge("channel_overlap_limit_ratio", "The interference or collision limit.", u.Limit)
	}
	if l := c.Link; l != nil {
		m.gauge("channel_link_snr_db", "The SNR at which the peer was last heard.", float64(l.SNR))
		m.gauge("channel_link_rate_bytes_per_second", "The modem's rate for traffic, while it is sending.", l.ByteRate)
	}
	if t := c.Truth; t != nil {
		m.gauge("channel_true_interference_ratio", "On a simulated air, the share of the primary's busy time that we overlapped.", t.Interference)
	}
}

// metrics emits samples that share some labels.
type metrics struct {
	out           chan<- prometheus.Metric
	names, values []string
}

func (m metrics) with(name, value string) metrics {
	n := len(m.names)
	return metrics{out: m.out, names: append(m.names[:n:n], name), values: append(m.values[:n:n], value)}
}

func (m metrics) emit(kind prometheus.ValueType, name, help string, value float64) {
	desc := prometheus.NewDesc("cogmac_"+name, help, m.names, nil)
	metric, err := prometheus.NewConstMetric(desc, kind, value, m.values...)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	m.out <- metric
}

func (m metrics) gauge(name, help string, value float64) {
	m.emit(prometheus.GaugeValue, name, help, value)
}

func (m metrics) counter(name, help string, value float64) {
	m.emit(prometheus.CounterValue, name, help, value)
}

func (m metrics) counters(name, help, label string, counts map[string]uint64) {
	for value, count := range counts {
		m.with(label, value).counter(name, help, float64(count))
	}
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
