package starter

import (
	"regexp"
	"strings"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
)

var commentedKey = regexp.MustCompile(`(?m)^# (\w+ = )`)

// checkOptions switches on each commented key in turn. It may then clash with another key, or name
// a file that is not there, but the key and its value must be right.
func checkOptions(t *testing.T, text string, parse func(string) error) {
	t.Helper()
	for _, at := range commentedKey.FindAllStringIndex(text, -1) {
		err := parse(text[:at[0]] + text[at[0]+len("# "):])
		if err != nil && !regexp.MustCompile(`one way in|add tun|no such file`).MatchString(err.Error()) {
			t.Error(err)
		}
	}
}

func TestEveryScenarioIsValid(t *testing.T) {
	for _, protocol := range config.Protocols {
		text, err := Scenario(protocol)
		if err != nil {
			t.Fatal(err)
		}
		if s, err := config.ParseScenario("s.toml", text, nil); err != nil || s.MAC.Protocol != protocol {
			t.Fatalf("%s: %v", protocol, err)
		}
		checkOptions(t, text, func(text string) error { _, err := config.ParseScenario("s.toml", text, nil); return err })
	}
}

func TestEveryNodeIsValid(t *testing.T) {
	for _, role := range config.Roles {
		for _, driver := range config.Drivers {
			for _, protocol := range config.Protocols {
				t.Run(string(role)+"/"+string(driver)+"/"+string(protocol), func(t *testing.T) { checkNode(t, role, driver, protocol) })
			}
		}
	}
}

func checkNode(t *testing.T, role config.Role, driver config.Driver, protocol config.Protocol) {
	text, err := Node(role, driver, protocol)
	if role != config.Monitor && driver.ReceivesOnly() {
		if !badinput.Is(err) {
			t.Errorf("got %v for a radio that cannot transmit", err)
		}
		return
	}
	if role != config.Monitor && driver == config.DriverHackRF {
		if _, err := config.ParseNode("n.toml", text); err == nil || !strings.Contains(err.Error(), "transmit.enabled") {
			t.Errorf("a starter would go on the air as it is: %v", err)
		}
		text = strings.NewReplacer("enabled = false", "enabled = true", "bands = []", `bands = ["902MHz..928MHz"]`).Replace(text)
	}
	n, err := config.ParseNode("n.toml", text)
	if err != nil || n.Role != role || n.Radio.Driver != driver || n.MAC.Protocol != protocol {
		t.Fatalf("got %+v, %v", n, err)
	}
	checkOptions(t, text, func(text string) error { _, err := config.ParseNode("n.toml", text); return err })
}
