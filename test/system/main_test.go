//go:build system

// Package system tests cogmac as users run it: in several processes, in real time.
package system

import (
	"testing"

	"github.com/cogmac/cogmac/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
