package link

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
)

const (
	keySize = 32
	// keyPrefix starts a key's text, and holds the version of that format.
	keyPrefix = "cogmac-key-1:"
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

// ParseKey reads what Text wrote. Its errors never quote the text.
func ParseKey(text []byte) (Key, error) {
	digits, ok := bytes.CutPrefix(bytes.ToLower(bytes.TrimSpace(text)), []byte(keyPrefix))
	if !ok {
		return Key{}, fmt.Errorf("a key starts with %q", keyPrefix)
	}
	secret, err := hex.AppendDecode(nil, digits)
	if err != nil || len(secret) != keySize {
		return Key{}, fmt.Errorf("a key has %d hexadecimal digits after %q and nothing else", 2*keySize, keyPrefix)
	}
	if bytes.Equal(secret, Key{}.secret()) {
		return Key{}, errors.New("a key of all zeros is no secret")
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
