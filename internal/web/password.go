package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"strings"

	"github.com/cogmac/cogmac/internal/textfile"
	"github.com/cogmac/cogmac/internal/units"
)

// readPassword returns the one line of a password file.
func readPassword(path string) (string, error) {
	text, err := textfile.Read(path, units.KiB)
	if err != nil {
		return "", err
	}
	if text = strings.TrimSpace(text); text == "" || strings.Contains(text, "\n") {
		return "", fmt.Errorf("%s must hold the password, on one line, and nothing else", path)
	}
	return text, nil
}

// password checks HTTP basic authentication, with any user name. A nil one allows everything.
type password [sha256.Size]byte

// Digests are compared so that the time taken does not tell the password's length.
func newPassword(text string) *password {
	digest := password(sha256.Sum256([]byte(text)))
	return &digest
}

func (p *password) allows(r *http.Request) bool {
	if p == nil {
		return true
	}
	_, given, _ := r.BasicAuth()
	return subtle.ConstantTimeCompare(p[:], newPassword(given)[:]) == 1
}

func (p *password) protect(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !p.allows(r) {
			w.Header().Set("WWW-Authenticate", `Basic realm="cogmac", charset="UTF-8"`)
			http.Error(w, "a password is needed", http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	}
}
