package vendorlib

import (
	"errors"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/radio"
)

func TestLoadTellsMissingFromOld(t *testing.T) {
	var getpid func() int32
	bindings := []Binding{{Symbol: "getpid", Func: &getpid}}
	if err := Load([]string{"libnothing.so.0"}, bindings); err == nil || errors.Is(err, ErrTooOld) {
		t.Errorf("a missing library gave %v", err)
	}
	libc := []string{"libnothing.so.0", "libc.so.6", "/usr/lib/libSystem.B.dylib"}
	if err := Load(libc, bindings); err != nil {
		t.Skipf("no C library to load here: %v", err)
	}
	if got := getpid(); int(got) != os.Getpid() {
		t.Errorf("getpid gave %d", got)
	}
	if err := Load(libc, []Binding{{Symbol: "no_such_function", Func: &getpid}}); !errors.Is(err, ErrTooOld) {
		t.Errorf("a missing function gave %v", err)
	}
}

func TestAHungCallIsLeftBehindAndCleanedUpAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w Watchdog
		began, released := time.Now(), make(chan time.Duration)
		hung := w.Do("tuning", time.Second, func() error { time.Sleep(time.Minute); return nil })
		next := w.Do("tuning", time.Second, func() error { t.Error("a second call was made"); return nil })
		closed := w.Finish(func() error { released <- time.Since(began); return nil })
		if !errors.Is(hung, radio.ErrLost) || !errors.Is(next, radio.ErrLost) || closed != nil || time.Since(began) != time.Second {
			t.Errorf("got %v, %v and %v after %v", hung, next, closed, time.Since(began))
		}
		if at := <-released; at != time.Minute {
			t.Errorf("the device was released after %v, with the call still in the library", at)
		}
	})
}
