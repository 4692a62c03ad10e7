// Package starter makes the commented files that cogmac init writes.
package starter

import (
	"embed"
	"fmt"
	"strings"
	"text/template"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
)

//go:embed *.tmpl
var files embed.FS

// subject is what the templates ask about. A scenario has no role or driver.
type subject struct {
	Protocol config.Protocol
	Role     config.Role
	Driver   config.Driver
}

// Scenario returns a scenario that runs as it is.
func Scenario(protocol config.Protocol) (string, error) {
	return render("scenario.tmpl", subject{Protocol: protocol})
}

// Node returns a node file. One that would put a HackRF on the air is valid only once its operator
// has enabled that, and listed the bands.
func Node(role config.Role, driver config.Driver, protocol config.Protocol) (string, error) {
	if role != config.Monitor && driver.ReceivesOnly() {
		return "", badinput.Mark(fmt.Errorf("the %s radio cannot transmit, which a %s must: use --role monitor, or another radio", driver, role))
	}
	return render("node.tmpl", subject{protocol, role, driver})
}

func render(name string, s subject) (string, error) {
	templates, err := template.ParseFS(files, "*.tmpl")
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = templates.ExecuteTemplate(&text, name, s)
	return text.String(), err
}
