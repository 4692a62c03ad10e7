package harness

import (
	"os"
	"path/filepath"
	"testing"
)

// Recording returns the path of a real recording, in the directory that COGMAC_RECORDINGS names.
// If that is not set, it calls Missing.
func Recording(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("COGMAC_RECORDINGS")
	if dir == "" {
		Missing(t, "COGMAC_RECORDINGS, the directory of real recordings")
	}
	return filepath.Join(dir, name)
}
