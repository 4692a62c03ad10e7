package config

import (
	"fmt"
	"slices"
)

// Role is a node's part in a link.
type Role string

// The roles. A receiver sends too: ACKs and reverse traffic.
const (
	Transmitter Role = "transmitter"
	Receiver    Role = "receiver"
	Monitor     Role = "monitor"
)

// Roles lists them all.
var Roles = []Role{Transmitter, Receiver, Monitor}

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

func readNode(root *table) *Node {
	root.open("").doc.kind = nodeFile
	if !describesNode(root) && slices.ContainsFunc([]string{"seed", "runs", "level", "slots", "duration"}, root.has) {
		root.doc.misplaced = fmt.Errorf("%v: has no role, so it is a scenario, and a node file is needed here: `cogmac init` writes one", root.at)
	}
	root.require("role", `"transmitter", "receiver" or "monitor"`)
	n := &Node{Role: get(root, "role", Monitor, oneOf(Roles...))}
	n.Name = get(root, "name", string(n.Role), name)
	n.Common = readCommon(root, false)
	n.Radio = readRadio(root.section("radio"), n.Role, n.Common)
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
