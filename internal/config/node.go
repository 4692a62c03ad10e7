package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Role is a node's part in a link.
type Role string

// The roles. A receiver sends too: ACKs and reverse traffic.
const (
	Transmitter Role = "transmitter"
	Receiver    Role = "receiver"
	Monitor     Role = "monitor"
)

// Node is a node file.
type Node struct {
	Common
	Role Role
	// Name labels the node in logs and status. It defaults to the role.
	Name  string
	Radio Radio
	// SensingRadio is nil unless a second radio does the sensing.
	SensingRadio *Radio
	Transmit     Transmit
	HTTP         HTTP
	Log          Log
	State        State
	Record       Record
}

// Transmit is the [transmit] section: the safety rules for real hardware.
type Transmit struct {
	Enabled  bool
	Bands    []radio.Band
	Gain     radio.DB
	MaxBurst time.Duration
	// DutyCycle is 1 for no limit.
	DutyCycle float64
}

func readNode(root *table) *Node {
	root.open("").doc.kind = nodeFile
	if !describesNode(root) && slices.ContainsFunc([]string{"seed", "runs", "level", "slots", "duration"}, root.has) {
		root.doc.misplaced = fmt.Errorf("%v: has no role, so it is a scenario, and a node file is needed here: `cogmac init` writes one", root.at)
	}
	root.require("role", `"transmitter", "receiver" or "monitor"`)
	n := &Node{Role: get(root, "role", Monitor, oneOf(Transmitter, Receiver, Monitor))}
	n.Name = get(root, "name", string(n.Role), name)
	n.Common = readCommon(root, false)
	n.Radio = readRadio(root.section("radio"), n.Role)
	n.SensingRadio = readSensingRadio(root, n.Role)
	n.Transmit = readTransmit(root.section("transmit"))
	n.HTTP = readHTTP(root.section("http"))
	n.Log = readLog(root.section("log"))
	n.State = readState(root.section("state"))
	n.Record = readRecord(root.section("record"))
	if n.Role != Monitor && n.Radio.Driver == DriverHackRF {
		checkPermissionToTransmit(root, n)
	}
	return n
}

func readTransmit(t *table) Transmit {
	return Transmit{
		Enabled:   get(t, "enabled", false, boolean),
		Bands:     list(t, "bands", units.ParseBand),
		Gain:      get(t, "gain", 0, stepped(0, 47, 1)),
		MaxBurst:  get(t, "max_burst", time.Second, duration(time.Millisecond, time.Minute)),
		DutyCycle: get(t, "duty_cycle", 1, share(0.0001, 1)),
	}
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
		if !slices.ContainsFunc(n.Transmit.Bands, func(b radio.Band) bool { return b.Contains(channel.Band) }) {
			fail(fmt.Sprintf("channel.%d.frequency", i), "the channel covers %s, and must lie inside one of transmit.bands: %s",
				edges(channel.Band), strings.Join(allowed, ", "))
		}
	}
}
