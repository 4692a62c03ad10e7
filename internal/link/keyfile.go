package link

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
)

const maxKeyFile = 16 * units.KiB

// Save writes the key to a new file that only its owner can read. It never replaces a file.
func (k Key) Save(path string) error {
	err := textfile.Create(path, k.Text(), 0o600)
	if errors.Is(err, fs.ErrExist) {
		return badinput.Mark(fmt.Errorf("%s exists, and may be the only copy of a key: remove it first, or choose another name", path))
	}
	return err
}

// loadKey reads a key file, and warns if every user of the machine can.
func loadKey(path string, log *slog.Logger) (Key, error) {
	text, err := textfile.Read(path, maxKeyFile)
	if err != nil {
		return Key{}, err
	}
	key, err := parseKey(text)
	if err != nil {
		return Key{}, fmt.Errorf("%s %w", path, err)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o004 != 0 {
		log.Warn("every user can read the key: restrict it with chmod 600", "key_file", path)
	}
	return key, nil
}
