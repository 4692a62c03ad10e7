package link

import (
	"errors"
	"io/fs"
	"log/slog"

	"github.com/cogmac/cogmac/internal/config"
)

// Configure returns the Config that a node or scenario file describes, with its key read. The
// caller adds Source, Deliver and Random.
func Configure(file *config.Common, log *slog.Logger) (Config, error) {
	section := file.Link
	c := Config{
		Pair:             section.Pair,
		AuthenticateOnly: !section.Encrypt,
		Channels:         file.Bands(),
		Rate:             section.Rate,
		QueueBytes:       int(section.QueueSize),
		QueueDelay:       section.QueueDelay,
	}
	if section.KeyFile == "" {
		return c, nil
	}
	var err error
	if c.Key, err = loadKey(section.KeyFile, log); err != nil {
		return Config{}, file.Errorf("link.key_file", "%v; %s", err, keyCure(err))
	}
	return c, nil
}

func keyCure(err error) string {
	if errors.Is(err, fs.ErrPermission) {
		return "let the user that runs this node read it"
	}
	return "`cogmac keygen FILE` makes a key, which both nodes need"
}
