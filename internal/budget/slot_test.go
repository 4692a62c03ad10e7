package budget_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func slotOf(radios budget.Radios, overrides ...string) (budget.Budget, budget.Slot, error) {
	const grid = "[grid]\nstart = \"915MHz\"\nstep = \"1MHz\"\ncount = 4\nbandwidth = \"200kHz\"\n"
	s, err := config.ParseScenario("test.toml", grid, overrides)
	if err != nil {
		return budget.Budget{}, budget.Slot{}, err
	}
	b, err := budget.New(&s.Common, radios)
	if err != nil {
		return b, budget.Slot{}, err
	}
	slot, err := b.Slot()
	return b, slot, err
}

func TestASlotHoldsItsPartsOnAnyRadio(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		delay := func(name string) time.Duration {
			return time.Duration(rapid.IntRange(0, 70_000).Draw(t, name)) * time.Microsecond
		}
		info := hwsim.Ideal().Info()
		info.Latency = radio.Latency{
			Delivery: delay("delivery"), Retune: delay("retune"), ToTransmit: delay("to transmit"), ToReceive: delay("to receive"), Slack: delay("slack"),
		}
		overrides := []string{fmt.Sprintf("grid.bandwidth=%dkHz", rapid.IntRange(12, 700).Draw(t, "width"))}
		_, derived, err := slotOf(budget.OneRadio(info), overrides...)
		if err != nil {
			t.Fatal(err)
		}
		b, shortest, err := slotOf(budget.OneRadio(info), append(overrides, fmt.Sprint("mac.slot=", derived.Shortest))...)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range []budget.Slot{derived, shortest} {
			if s.Guard+s.Sensing+s.Lead+s.Data+s.Gap+s.Answer+s.Settle != s.Length || s.Data < b.MinTurn(0) || s.Settle < b.Settle() {
				t.Fatalf("%+v", s)
			}
		}
	})
}

func TestAMonitorNeedsOnlyTimeToSense(t *testing.T) {
	for override, fits := range map[string]bool{"mac.slot=10ms": true, "mac.slot=2ms": false} {
		b, _, err := slotOf(budget.OneRadio(hwsim.Ideal().Info()), override)
		if slot, monitorErr := b.SlotFor(config.Monitor); err == nil || (monitorErr == nil) != fits || slot.Data != 0 {
			t.Errorf("%s: a pair got %v, and a monitor %+v, %v", override, err, slot, monitorErr)
		}
	}
}

func TestWhatTheRadioCannotDoIsRefusedByKey(t *testing.T) {
	hackrf := budget.OneRadio(hwsim.HackRF().Info())
	capped := hackrf
	capped.MaxBurst = time.Millisecond
	dongle := hackrf
	dongle.Sensing.Tuning = radio.Between(24*radio.MHz, 1760*radio.MHz)
	for want, c := range map[string]struct {
		radios   budget.Radios
		override string
	}{
		"the shortest slot that it can keep is": {hackrf, "mac.slot=50ms"},
		"transmit.max_burst":                    {capped, "mac.slot=500ms"},
		"does not fit the radio":                {dongle, "grid.start=2.4GHz"},
	} {
		if _, _, err := slotOf(c.radios, c.override); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want bad input that says %q", c.override, err, want)
		}
	}
}
