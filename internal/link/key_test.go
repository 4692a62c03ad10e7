package link

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
)

// configure reads a node file whose key file holds text, and returns the log too.
func configure(t *testing.T, text string, mode os.FileMode) (Config, string, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "pair.key"), []byte(text), mode); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(filepath.Join(dir, "pair.key"), mode); err != nil {
		t.Fatal(err)
	}
	node, err := config.ParseNode(filepath.Join(dir, "node.toml"), `role = "receiver"
radio.driver = "air"
link = { key_file = "pair.key", encrypt = false, rate = "16qam 3/4" }
channel = [{ frequency = "915MHz", bandwidth = "200kHz" }]`)
	if err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	c, err := Configure(&node.Common, slog.New(slog.NewTextHandler(&log, nil)))
	return c, log.String(), err
}

func TestKeyFilesAsPeopleSaveThem(t *testing.T) {
	// This is the stored format, version 1.
	const line = "cogmac-key-1:4242424242424242424242424242424242424242424242424242424242424242"
	if got := string(testKey.Text()); got != line+"\n" {
		t.Errorf("Text = %q", got)
	}
	for name, text := range map[string]string{
		"no newline":        line,
		"Notepad":           "\ufeff" + line + "\r\n\r\n",
		"PowerShell":        must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line + "\r\n")),
		"commented":         "# bench 2\n  " + strings.ToUpper(line) + "  # since May\n",
		"openssl rand -hex": strings.TrimPrefix(line, keyPrefix) + "\n",
	} {
		c, log, err := configure(t, text, 0o600)
		if err != nil || log != "" || !bytes.Equal(c.Key.secret(), testKey.secret()) || !c.AuthenticateOnly || c.Rate.String() != "16-QAM 3/4" {
			t.Errorf("%s: got %+v, %v, and the log %q", name, c, err, log)
		}
	}
	if _, log, err := configure(t, line, 0o644); err != nil || !strings.Contains(log, "chmod 600") {
		t.Errorf("a key that all can read gave %v, and the log %q", err, log)
	}
}

func TestBadKeyFilesAreRefusedAndNeverQuoted(t *testing.T) {
	line := string(testKey.Text())
	for name, text := range map[string]string{
		"empty":          "",
		"cut short":      line[:60],
		"two keys":       line + line,
		"a passphrase":   "correct horse 42424242",
		"a later format": strings.Replace(line, "-1:", "-2:", 1),
		"zeros":          string(Key{}.Text()),
		"binary":         "42424242\x00\x01\x02",
		"huge":           strings.Repeat(line, 1000),
	} {
		_, _, err := configure(t, text, 0o600)
		if !badinput.Is(err) || !strings.Contains(err.Error(), "pair.key") || !strings.Contains(err.Error(), "keygen") || strings.Contains(err.Error(), "42424242") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAKeyThatMayNotBeReadIsNotToBeReplaced(t *testing.T) {
	if cure := keyCure(&os.PathError{Op: "open", Err: os.ErrPermission}); strings.Contains(cure, "keygen") {
		t.Errorf("the cure is %q", cure)
	}
}

func TestAKeyCannotBeLoggedByAccident(t *testing.T) {
	c := Config{Key: testKey}
	var log strings.Builder
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "key", c.Key)
	slog.New(slog.NewTextHandler(&log, nil)).Info("", "key", c.Key)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
		fmt.Fprintf(&log, verb+verb, c, struct{ hidden Key }{c.Key})
	}
	for _, secret := range []string{"42424242", "BBBB", "66 66", "0x42, 0x42", "QkJC"} {
		if strings.Contains(log.String(), secret) {
			t.Errorf("%q is in %s", secret, &log)
		}
	}
}
