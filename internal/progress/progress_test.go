package progress

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestALogGetsALineEveryTenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		meter := New(&out, "working", 25)
		for range 25 {
			time.Sleep(time.Second)
			meter.Add(1)
		}
		meter.Close()
		if want := "working: 40%\nworking: 80%\n"; out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	})
}
