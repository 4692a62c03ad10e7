package node_test

import (
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/testbed"
)

func TestAReceiverHearsOutTurnsLongerThanItMaySend(t *testing.T) {
	runUnslotted(t, unslottedSettings(t), func(r *unslottedRig) {
		r.join(config.Transmitter)
		rx := r.join(config.Receiver, func(m *testbed.Member) { m.NodeConfig.MaxBurst = 25 * time.Millisecond })
		r.expectDelivery(rx, 4*time.Second, 1.5*oneChannel)
	})
}

func TestEndsWithDifferentProtocolsAreNotLinked(t *testing.T) {
	runUnslotted(t, unslottedSettings(t, "grid.count=1"), func(r *unslottedRig) {
		tx := r.join(config.Transmitter)
		rx := r.join(config.Receiver, func(m *testbed.Member) {
			m.NodeConfig.Settings = &unslottedSettings(t, "grid.count=1", "mac.protocol=slotted").Common
		})
		r.sleep(2 * time.Second)
		status := rx.Node.Status()
		if status.Phase != node.PhaseSearching || tx.Node.Status().Phase != node.PhaseSearching || status.Link.Rejected.Mismatch == 0 {
			t.Errorf("the transmitter is %s, and the receiver %s with %+v", tx.Node.Status().Phase, status.Phase, status.Link.Rejected)
		}
	})
}
