// Package config reads scenario and node files into typed, checked values.
//
// A file is parsed into tables that remember their lines. Each section has one function that asks
// its table for every key, with the key's default and allowed span, so a new key is one line there,
// a field, and a row in docs/configuration.md. A key that no function asks for is an error.
//
// Every error is marked as bad input.
package config

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Limits of size.
const (
	MaxChannels  = 1024
	maxFileSize  = units.MiB
	maxKeys      = 100 // in one table
	deepestKey   = 4   // as in channel.0.primary.p01
	longestList  = 1024
	longestValue = 4096
	// maxTraceStates bounds the memory that all of a file's traces take.
	maxTraceStates = 1 << 28
)

// Common is what scenario and node files share.
type Common struct {
	// Path, Text and Overrides say where the values came from.
	Path      string
	Text      string
	Overrides []string

	MAC      MAC
	Sensing  Sensing
	Faults   Faults
	Link     Link
	Channels []Channel

	root *table
}

// File is a *Scenario or a *Node.
type File interface {
	isFile()
}

func (*Common) isFile() {}

// Bands returns the band of each channel.
func (c *Common) Bands() []radio.Band {
	bands := make([]radio.Band, len(c.Channels))
	for i, channel := range c.Channels {
		bands[i] = channel.Band
	}
	return bands
}

// Widest returns the width of the widest channel.
func (c *Common) Widest() radio.Hz { return slices.MaxFunc(c.Channels, byWidth).Band.Width }

// Narrowest returns the width of the narrowest channel.
func (c *Common) Narrowest() radio.Hz { return slices.MinFunc(c.Channels, byWidth).Band.Width }

func byWidth(a, b Channel) int { return cmp.Compare(a.Band.Width, b.Band.Width) }

// Errorf blames a key, such as "mac.slot" or "channel.2.bandwidth", for a fault that shows only
// after loading. The error gives the file, line and value as this package's own do.
func (c *Common) Errorf(key, format string, args ...any) error {
	subject := key
	if c.root != nil {
		subject = c.root.describePath(key)
	}
	return badinput.Mark(fmt.Errorf("%s: %w", subject, fmt.Errorf(format, args...)))
}

// Load reads a file of either kind. Each override is key=value, as given to --set.
func Load(path string, overrides []string) (File, error) {
	return load(path, overrides, func(root *table) File {
		if describesNode(root) {
			return readNode(root)
		}
		return readScenario(root)
	})
}

// LoadScenario reads a scenario file. Each override is key=value, as given to --set.
func LoadScenario(path string, overrides []string) (*Scenario, error) {
	return load(path, overrides, readScenario)
}

// LoadNode reads a node file.
func LoadNode(path string) (*Node, error) { return load(path, nil, readNode) }

// ParseScenario is LoadScenario for text that is already in memory. The path names it in errors
// and anchors the paths inside it.
func ParseScenario(path, text string, overrides []string) (*Scenario, error) {
	return parse(path, text, overrides, readScenario)
}

// ParseNode is LoadNode for text that is already in memory.
func ParseNode(path, text string) (*Node, error) { return parse(path, text, nil, readNode) }

func load[F File](path string, overrides []string, read func(*table) F) (none F, _ error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return none, badinput.Mark(err)
	}
	return parse(path, text, overrides, read)
}

func parse[F File](path, text string, overrides []string, read func(*table) F) (none F, _ error) {
	doc := &document{path: path, text: text, overrides: overrides}
	root, err := doc.parse(text)
	if err == nil {
		err = doc.override(root, overrides)
	}
	if err != nil {
		return none, badinput.Mark(err)
	}
	file := read(root)
	if err := doc.verdict(); err != nil {
		return none, badinput.Mark(err)
	}
	return file, nil
}

// kind tells the two kinds of file apart where a section differs between them.
type kind string

const (
	scenarioFile kind = "scenario"
	nodeFile     kind = "node"
)

// describesNode reports whether a file has a key that only node files have.
func describesNode(root *table) bool {
	section := root.values["radio"]
	return root.has("role") || section != nil && section.table != nil && section.table.has("driver")
}

// readCommon reads the shared sections. Perfect sensing is possible only where no samples are.
func readCommon(root *table, perfectSensingAllowed bool) Common {
	c := Common{
		Path: root.doc.path, Text: root.doc.text, Overrides: root.doc.overrides, root: root,
		Sensing: readSensing(root.section("sensing"), perfectSensingAllowed),
		Faults:  readFaults(root.section("faults")),
		Link:    readLink(root.section("link")),
	}
	tables := channelTables(root)
	c.MAC = readMAC(root.section("mac"), len(tables))
	c.Channels = readChannels(tables, c.MAC, c.Sensing)
	return c
}
