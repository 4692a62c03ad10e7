package harness

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/airnet"
)

// Air is a running `cogmac air`.
type Air struct {
	*Process
	Socket string
}

// StartAir starts `cogmac air` on a scenario, given as text, and returns once it is listening.
func StartAir(t testing.TB, scenario string, flags ...string) *Air {
	t.Helper()
	socket := filepath.Join(Dir(t), "air.sock")
	args := append([]string{"air", WriteFile(t, "scenario.toml", scenario), "--socket", socket}, flags...)
	air := &Air{Process: Start(t, Cogmac(t, args...)), Socket: socket}
	air.AwaitLog(20*time.Second, "listening")
	return air
}

// Score returns the ground truth so far.
func (a *Air) Score() airnet.Score {
	a.t.Helper()
	score, err := airnet.ReadScore(a.t.Context(), a.Socket)
	if err != nil {
		a.t.Fatal(err)
	}
	return score
}
