package config

import (
	"log/slog"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
)

// DefaultListen is where a node serves HTTP unless told otherwise.
const DefaultListen = "127.0.0.1:9477"

// HTTP is the [http] section.
type HTTP struct {
	// Listen is "" if HTTP is off.
	Listen string
	// TLSCert and TLSKey are both set or both "".
	TLSCert, TLSKey string
	PasswordFile    string
}

// Log is the [log] section.
type Log struct {
	Level slog.Level
	JSON  bool
}

// State is the [state] section.
type State struct {
	// File is "" if what was learned is not kept.
	File     string
	Interval time.Duration
}

// Record is the [record] section.
type Record struct {
	// Directory is "" if nothing is recorded.
	Directory string
	IQ        bool
	MaxSize   units.Size
}

// ParseListen reads an address to serve HTTP on. It returns "" for "off".
func ParseListen(text string) (string, error) {
	if strings.EqualFold(text, "off") {
		return "", nil
	}
	return hostPort(text)
}

func readHTTP(t *table) HTTP {
	h := HTTP{
		Listen:       get(t, "listen", DefaultListen, ParseListen),
		TLSCert:      filePath(t, "tls_cert"),
		TLSKey:       filePath(t, "tls_key"),
		PasswordFile: filePath(t, "password_file"),
	}
	if h.TLSCert != "" && h.TLSKey == "" {
		t.conflict("tls_cert", "needs its private key: add tls_key")
	}
	if h.TLSKey != "" && h.TLSCert == "" {
		t.conflict("tls_key", "needs its certificate: add tls_cert")
	}
	return h
}

func readLog(t *table) Log {
	levels := map[string]slog.Level{
		"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "warning": slog.LevelWarn, "error": slog.LevelError,
	}
	return Log{
		Level: levels[get(t, "level", "info", oneOf("debug", "info", "warn", "warning", "error"))],
		JSON:  get(t, "format", "text", oneOf("text", "json")) == "json",
	}
}

func readState(t *table) State {
	return State{
		File:     filePath(t, "file"),
		Interval: get(t, "interval", time.Minute, duration(10*time.Millisecond, 24*time.Hour)),
	}
}

func readRecord(t *table) Record {
	r := Record{
		Directory: filePath(t, "directory"),
		IQ:        get(t, "iq", false, boolean),
		MaxSize:   get(t, "max_size", units.GiB, within(units.ParseSize, 4*units.KiB, 1024*units.TiB)),
	}
	if r.IQ && r.Directory == "" {
		t.conflict("iq", "needs somewhere to go: add directory")
	}
	return r
}
