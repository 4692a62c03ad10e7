package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Transmit is the [transmit] section: the safety rules for real hardware.
type Transmit struct {
	Enabled  bool
	Bands    []radio.Band
	Gain     radio.DB
	Amp      bool
	MaxBurst time.Duration
	// DutyCycle is the most that we may transmit of any DutyWindow. It is 1 for no limit.
	DutyCycle  float64
	DutyWindow time.Duration
}

// BurstCap returns what a node's budget must keep its bursts under, or zero if the rules are not
// enabled.
func (t Transmit) BurstCap() time.Duration {
	if !t.Enabled {
		return 0
	}
	return t.LongestBurst()
}

// LongestBurst returns the longest burst that the rules can ever allow.
func (t Transmit) LongestBurst() time.Duration {
	if t.DutyCycle >= 1 {
		return t.MaxBurst
	}
	return min(t.MaxBurst, time.Duration(t.DutyCycle*float64(t.DutyWindow)))
}

func readTransmit(t *table) Transmit {
	return Transmit{
		Enabled:    get(t, "enabled", false, boolean),
		Bands:      list(t, "bands", units.ParseBand),
		Gain:       get(t, "gain", 0, stepped(0, 47, 1)),
		Amp:        get(t, "amp", false, boolean),
		MaxBurst:   get(t, "max_burst", time.Second, duration(time.Millisecond, time.Minute)),
		DutyCycle:  get(t, "duty_cycle", 1, share(0.0001, 1)),
		DutyWindow: get(t, "duty_window", 10*time.Second, duration(100*time.Millisecond, time.Hour)),
	}
}

// LoadEmitter reads the radio for `cogmac primary`, from a node file or from one that has only
// [radio] and [transmit]. It is to transmit on the given channels.
func LoadEmitter(path string, channels []radio.Band) (*Node, error) {
	n, err := load(path, nil, func(root *table) *Node {
		if root.has("role") {
			return readNode(root)
		}
		root.open("").doc.kind = nodeFile
		section := root.section("radio")
		section.require("driver", `"hackrf"`)
		return &Node{Radio: readDriver(section), Transmit: readTransmit(root.section("transmit"))}
	})
	switch {
	case err != nil:
		return nil, err
	case n.Radio.Driver != DriverHackRF && n.Radio.Driver != DriverAir:
		return nil, n.Errorf("radio.driver", `cannot act as a primary: use "hackrf", or "air" to rehearse`)
	case n.Radio.Driver == DriverAir && !n.Transmit.Enabled:
		return n, nil
	case !n.Transmit.Enabled:
		return nil, n.Errorf("transmit.enabled", "a primary on a HackRF goes on the air: allow that with enabled = true under [transmit]")
	}
	for _, channel := range channels {
		if !n.Transmit.Allows(channel) {
			return nil, n.Errorf("transmit.bands", "must list a band that holds the primary at %s", edges(channel))
		}
	}
	return n, nil
}

// Allows reports whether the channel lies inside one of the bands.
func (t Transmit) Allows(channel radio.Band) bool {
	return slices.ContainsFunc(t.Bands, func(b radio.Band) bool { return b.Contains(channel) })
}

// checkPermissionToTransmit holds a node on real hardware to what its operator has allowed.
func checkPermissionToTransmit(root *table, n *Node) {
	if len(root.doc.faults) > 0 {
		return
	}
	fail := func(path, format string, args ...any) {
		root.doc.faults = append(root.doc.faults, fault{root.describePath(path), fmt.Sprintf(format, args...)})
	}
	if !n.Transmit.Enabled {
		fail("transmit.enabled", `a %s on a HackRF goes on the air: allow that with enabled = true under [transmit], or use role = "monitor"`, n.Role)
	}
	if n.Link.KeyFile == "" && !n.Link.AllowUnauthenticated {
		fail("link.key_file", "missing: real hardware needs a key from `cogmac keygen`, or allow_unauthenticated = true under [link]")
	}
	if len(n.Transmit.Bands) == 0 {
		fail("transmit.bands", `missing: list the bands in which you may transmit, as in bands = ["902MHz..928MHz"]`)
		return
	}
	var allowed []string
	for _, band := range n.Transmit.Bands {
		allowed = append(allowed, edges(band))
	}
	for i, channel := range n.Channels {
		if !n.Transmit.Allows(channel.Band) {
			fail(fmt.Sprintf("channel.%d.frequency", i), "the channel covers %s, and must lie inside one of transmit.bands: %s",
				edges(channel.Band), strings.Join(allowed, ", "))
		}
	}
}
