package link

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	keySize = 32
	// keyPrefix starts a key's text, and holds the version of that format.
	keyPrefix = keyFamily + "1:"
	keyFamily = "cogmac-key-"
)

// Key is the secret that a pair shares. The zero Key is no key: frames are then checked and told
// apart by pair name as usual, but anyone can read and forge them.
//
// No verb of package fmt, and no encoder, shows the secret. Only Text does.
type Key struct {
	// reveal is a func because fmt prints the unexported fields of a struct, but not a closure's.
	reveal func() []byte
}

func keyOf(secret []byte) Key { return Key{func() []byte { return secret }} }

// NewKey draws a key from the operating system's random source.
func NewKey() Key {
	secret := make([]byte, keySize)
	must(rand.Read(secret))
	return keyOf(secret)
}

// parseKey reads what Text wrote, or its bare digits, among any blank lines and # comments. Its
// errors never quote the text.
func parseKey(text string) (Key, error) {
	var line string
	for l := range strings.Lines(text) {
		l, _, _ = strings.Cut(l, "#")
		line += strings.TrimSpace(l)
	}
	digits := strings.TrimPrefix(strings.ToLower(line), keyPrefix)
	if strings.HasPrefix(digits, keyFamily) {
		return Key{}, errors.New("holds a key in a format that this release does not know")
	}
	secret, err := hex.DecodeString(digits)
	if err != nil || len(secret) != keySize {
		return Key{}, fmt.Errorf("does not hold one key, which is %q and %d hexadecimal digits", keyPrefix, 2*keySize)
	}
	if bytes.Equal(secret, Key{}.secret()) {
		return Key{}, errors.New("holds a key of all zeros, which is no secret")
	}
	return keyOf(secret), nil
}

// Text returns the key as one line, secret and all.
func (k Key) Text() []byte { return fmt.Appendf(nil, "%s%x\n", keyPrefix, k.secret()) }

// IsZero reports whether k is no key.
func (k Key) IsZero() bool { return k.reveal == nil }

// Format prints a placeholder for every verb.
func (k Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[key]") }

func (k Key) secret() []byte {
	if k.IsZero() {
		return make([]byte, keySize)
	}
	return k.reveal()
}
