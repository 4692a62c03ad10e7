package config

import (
	"testing"

	"github.com/cogmac/cogmac/test/promise"
)

func TestKeysAreAsPromised(t *testing.T) {
	promise.Check(t, "scenario-keys.txt", knownKeys(scenarioFile))
	promise.Check(t, "node-keys.txt", knownKeys(nodeFile))
}
