package testbed_test

import (
	"context"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/testbed"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// threeChannels is small, so that IQ-level tests are quick.
const threeChannels = `
[mac]
policy = "full"
[radio]
profile = "realistic"
sample_rate = "1MHz"
[grid]
start = "915MHz"
step = "200kHz"
count = 3
bandwidth = "200kHz"
primary = { p01 = 0.3, p11 = 0.8 }
`

// stage is a testbed inside its script, whose errors fail the test.
type stage struct {
	*testbed.Testbed
	t   *testing.T
	ctx context.Context
}

// play runs a script on threeChannels, and then checks what must hold of every run.
func play(t *testing.T, overrides []string, script func(stage)) {
	t.Helper()
	s, err := config.ParseScenario("test.toml", threeChannels, overrides)
	if err != nil {
		t.Fatal(err)
	}
	bed, err := testbed.New(s, &s.Common, 0, new(hwsim.VirtualClock))
	if err != nil {
		t.Fatal(err)
	}
	err = bed.Run(t.Context(), func(ctx context.Context) error {
		script(stage{Testbed: bed, t: t, ctx: ctx})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if v := bed.Verdict(); v.Uncleared > 0 {
		t.Errorf("sent for %v on channels that were not cleared", v.Uncleared)
	}
}

// start starts a node, after change has had its say.
func (s stage) start(role config.Role, change ...func(*testbed.Member)) *testbed.Member {
	m, err := s.Prepare(role)
	if err == nil {
		for _, apply := range change {
			apply(m)
		}
		err = s.Start(s.ctx, m)
	}
	if err != nil {
		panic(err) // t.Fatal would not unwind the clock's coroutines
	}
	return m
}

func (s stage) pair() (tx, rx *testbed.Member) {
	return s.start(config.Transmitter), s.start(config.Receiver)
}

func (s stage) pass(d time.Duration) { _ = s.Sleep(s.ctx, d) } // fails only once the test has

// untilDelivery returns how many slots pass before a further packet arrives, or limit+1.
func (s stage) untilDelivery(rx *testbed.Member, limit int) int {
	before, slots := rx.Verifier.Tally().Intact, 0
	for ; slots <= limit && rx.Verifier.Tally().Intact == before; slots++ {
		s.pass(s.Slot)
	}
	return slots
}

// wantClean fails the test unless payloads arrived, all intact, once and in order.
func (s stage) wantClean(rx *testbed.Member) {
	s.t.Helper()
	if got := rx.Verifier.Tally(); got.Intact == 0 || got.Corrupt+got.Duplicated+got.OutOfOrder > 0 {
		s.t.Errorf("payloads: %+v", got)
	}
}
