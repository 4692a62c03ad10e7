// Package store keeps what a node has learned across restarts, in a versioned JSON file. The file
// is replaced atomically, and one that cannot be used is set aside, never overwritten.
package store

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/google/renameio/v2"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/freename"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

const (
	formatName    = "cogmac-state"
	formatVersion = 1
	largestFile   = 4 * units.MiB
)

// ErrUnusable means that the file was read, and is damaged or is for another node.
var ErrUnusable = errors.New("unusable state file")

// Store is the state file of one node.
type Store struct {
	Path     string
	Protocol config.Protocol
	// Slot is zero for the un-slotted protocols.
	Slot     time.Duration
	Channels []radio.Band
}

type document struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Protocol config.Protocol `json:"protocol"`
	Slot     time.Duration   `json:"slot_ns,omitzero"`
	Channels []channel       `json:"channels"`
}

type channel struct {
	Frequency radio.Hz           `json:"frequency_hz"`
	Bandwidth radio.Hz           `json:"bandwidth_hz"`
	Slotted   *slotted.Estimate  `json:"slotted,omitzero"`
	Unslotted *unslotted.Learned `json:"unslotted,omitzero"`
}

// Save replaces the file. The old one stays whole until the new one is on the disk.
func (s Store) Save(learned node.Learned) error {
	d := document{Format: formatName, Version: formatVersion, Protocol: s.Protocol, Slot: s.Slot}
	for i, band := range s.Channels {
		c := channel{Frequency: band.Center, Bandwidth: band.Width}
		if s.Protocol == config.Slotted {
			c.Slotted = &learned.Slotted[i]
		} else {
			c.Unslotted = &learned.Unslotted[i]
		}
		d.Channels = append(d.Channels, c)
	}
	text, err := json.MarshalIndent(d, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(s.Path), 0o755); err != nil {
		return err
	}
	return renameio.WriteFile(s.Path, append(text, '\n'), 0o644, renameio.WithTempDir(filepath.Dir(s.Path)))
}

// sweep removes the temporary files of saves that were cut short. Their names are the file's own
// between a dot and a random 63-bit number, so a short number is somebody else's.
func (s Store) sweep() {
	dir := filepath.Dir(s.Path)
	entries, _ := os.ReadDir(dir) // Load or Save will say what is wrong with it
	for _, entry := range entries {
		suffix, ours := strings.CutPrefix(entry.Name(), "."+filepath.Base(s.Path))
		if number, err := strconv.ParseUint(suffix, 10, 63); ours && err == nil && number > math.MaxUint32 {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // one that stays does no harm
		}
	}
}

// Load returns what the file holds, or nil if there is no file yet. It also removes what a kill
// during a save has left beside the file.
func (s Store) Load() (*node.Learned, error) {
	s.sweep()
	// Opening a named pipe would wait for a writer, so the kind of file is looked at first.
	switch info, err := os.Stat(s.Path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", s.Path)
	case info.Size() > int64(largestFile):
		return nil, fmt.Errorf("%w: it is over the limit of %v", ErrUnusable, largestFile)
	}
	// A file that cannot be read may be sound, so it is not called unusable.
	content, err := os.ReadFile(s.Path)
	if err != nil {
		return nil, err
	}
	learned, err := s.parse(content)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	return learned, nil
}

func (s Store) parse(content []byte) (*node.Learned, error) {
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(content)))
	if err != nil {
		return nil, err
	}
	var d document
	err = json.Unmarshal(text, &d)
	switch {
	case d.Format == formatName && d.Version > formatVersion:
		return nil, fmt.Errorf("it has version %d, from a later cogmac; this one reads up to version %d", d.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("it is damaged: %w", err)
	case d.Format != formatName || d.Version < 1:
		return nil, errors.New("it is not a cogmac state file")
	case d.Protocol != s.Protocol:
		return nil, fmt.Errorf("it is for the protocol %q, not %q", d.Protocol, s.Protocol)
	case d.Slot != s.Slot:
		return nil, fmt.Errorf("it is for slots of %v, not %v", d.Slot, s.Slot)
	case len(d.Channels) != len(s.Channels):
		return nil, fmt.Errorf("it is for %d channels, not %d", len(d.Channels), len(s.Channels))
	}
	learned := new(node.Learned)
	for i, c := range d.Channels {
		switch band := (radio.Band{Center: c.Frequency, Width: c.Bandwidth}); {
		case band != s.Channels[i]:
			return nil, fmt.Errorf("it has the channel %v in place of %v", band, s.Channels[i])
		case s.Protocol == config.Slotted && c.Slotted != nil:
			learned.Slotted = append(learned.Slotted, *c.Slotted)
		case s.Protocol != config.Slotted && c.Unslotted != nil:
			learned.Unslotted = append(learned.Unslotted, *c.Unslotted)
		default:
			return nil, fmt.Errorf("it holds nothing for the channel %v", band)
		}
	}
	return learned, nil
}

// SetAside renames the file to state.json.unused, numbered if that is taken, and returns the name.
func (s Store) SetAside() (string, error) {
	return freename.Create(s.Path+".unused", func(name string) (string, error) {
		if _, err := os.Lstat(name); !errors.Is(err, fs.ErrNotExist) {
			return "", cmp.Or(err, fs.ErrExist)
		}
		return name, os.Rename(s.Path, name)
	})
}
