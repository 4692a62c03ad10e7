package config

import (
	"slices"
	"testing"
)

func TestChangedKeysAreThoseAddedRemovedOrRewritten(t *testing.T) {
	load := func(text string) *Common {
		n, err := ParseNode("node.toml", "role = 'monitor'\nradio.driver = 'hwsim'\n"+text)
		if err != nil {
			t.Fatal(err)
		}
		return &n.Common
	}
	before := load("name = 'a'\nsensing.p_fa = 0.1\ntransmit.bands = ['1M..2M']\nchannel = [{ frequency = '915M' }]")
	after := load("log.level = 'warn'\ntransmit.bands = ['1M..3M']\n[sensing]\np_fa = '0.1' # moved\n[[channel]]\nfrequency = '916M'")
	want := []string{"channel.0.frequency", "log.level", "name", "transmit.bands.0"}
	if got := before.ChangedKeys(after); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
