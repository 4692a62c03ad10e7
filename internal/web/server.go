// Package web serves a node's status, health, metrics and dashboard over HTTP, and asks for the
// status. Every route is read-only, and none waits for the node.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/cogmac/cogmac/internal/config"
)

// Server is a bound HTTP address.
type Server struct {
	listener net.Listener
	scheme   string
	password *password
	log      *slog.Logger
}

// Listen binds the address of a node file's [http] section, and reads the files that it names.
func Listen(file *config.Node, log *slog.Logger) (*Server, error) {
	s, section := &Server{scheme: "http", log: log}, file.HTTP
	if section.PasswordFile != "" {
		text, err := readPassword(section.PasswordFile)
		if err != nil {
			return nil, file.Errorf("http.password_file", "%v", err)
		}
		s.password = newPassword(text)
	}
	var secure *tls.Config
	if section.TLSCert != "" {
		certificate, err := tls.LoadX509KeyPair(section.TLSCert, section.TLSKey)
		if err != nil {
			return nil, file.Errorf("http.tls_cert", "%v; name a PEM certificate and its key", err)
		}
		secure = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	listener, err := net.Listen("tcp", section.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; give this node another http.listen, or \"off\"", err)
	}
	if address, ok := listener.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() && (secure == nil || s.password == nil) {
		log.Warn("HTTP is open beyond this host; set http.password_file, http.tls_cert and http.tls_key")
	}
	s.listener = listener
	if secure != nil {
		s.listener, s.scheme = tls.NewListener(listener, secure), "https"
	}
	return s, nil
}

// URL returns the address of the dashboard.
func (s *Server) URL() string { return s.scheme + "://" + reachable(s.listener.Addr().String()) + "/" }

// reachable turns an address that stands for every interface into one that a client can use.
func reachable(address string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return net.JoinHostPort("localhost", port)
	}
	return address
}

// Close releases the address. It is needed only if Serve is never called.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers requests until ctx ends.
func (s *Server) Serve(ctx context.Context, source Source) error {
	const patience = 10 * time.Second
	var past history
	var keeper sync.WaitGroup
	defer keeper.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	keeper.Go(func() { past.keep(ctx, source.Report) })

	server := &http.Server{
		Handler:     routes(source, &past, s.password),
		ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	// Nothing served is worth holding up a stop for, so connections are cut rather than drained.
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving HTTP: %w", err)
	}
	return nil
}
