package web

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/badinput"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/report"
)

// Client says how to reach a daemon.
type Client struct {
	// Address is host:port or a URL.
	Address      string
	PasswordFile string
	// CertFile, if set, holds the daemon's own certificate or the one that signed it.
	CertFile string
}

// ClientOf returns the way to the daemon that runs a node file on this host.
func ClientOf(file *config.Node) (Client, error) {
	if file.HTTP.Listen == "" {
		return Client{}, file.Errorf("http.listen", "this node serves no HTTP, so it cannot be asked; give it an address")
	}
	return Client{Address: reachable(file.HTTP.Listen), PasswordFile: file.HTTP.PasswordFile, CertFile: file.HTTP.TLSCert}, nil
}

// Status returns the daemon's report, and the JSON that it came as.
func (c Client) Status(ctx context.Context) (*report.Report, []byte, error) {
	const patience, longest = 5 * time.Second, 8 << 20
	request, transport, err := c.prepare(ctx)
	if err != nil {
		return nil, nil, badinput.Mark(err)
	}
	defer transport.CloseIdleConnections()
	response, err := (&http.Client{Transport: transport, Timeout: patience}).Do(request)
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return nil, nil, fmt.Errorf("%s is not trusted: %w; give its certificate with --tls-cert", request.URL.Host, untrusted.Err)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("no answer from %s: %w; is the daemon running, and is that its http.listen?", request.URL.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized {
		return nil, nil, fmt.Errorf("%s wants its password; give the right one with --password-file", request.URL.Host)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, longest))
	var r report.Report
	if err != nil || response.StatusCode != http.StatusOK || json.Unmarshal(body, &r) != nil || r.Role == "" {
		return nil, nil, fmt.Errorf("%s answered %q, but not with a cogmac status; check the address, and whether it needs https://", request.URL.Host, response.Status)
	}
	return &r, body, nil
}

func (c Client) prepare(ctx context.Context) (*http.Request, *http.Transport, error) {
	address, transport := c.Address, &http.Transport{}
	if !strings.Contains(address, "://") {
		address = "http://" + address
		if c.CertFile != "" {
			address = "https://" + c.Address
		}
	}
	base, err := url.Parse(address)
	if err != nil || base.Hostname() == "" {
		return nil, nil, fmt.Errorf("%q is no address; write it as %s or as a URL", c.Address, config.DefaultListen)
	}
	if c.CertFile != "" {
		if transport.TLSClientConfig, err = trust(c.CertFile, base.Hostname()); err != nil {
			return nil, nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, base.JoinPath(statusPath).String(), nil)
	if err != nil || c.PasswordFile == "" {
		return request, transport, err
	}
	text, err := readPassword(c.PasswordFile)
	request.SetBasicAuth("cogmac", text)
	return request, transport, err
}

// trust accepts a server that shows the file's own certificate, under any name, as a node asked on
// loopback does, or one that the file's certificates vouch for as host.
func trust(path, host string) (*tls.Config, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	own, _ := pem.Decode(text)
	if !roots.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return &tls.Config{
		InsecureSkipVerify: true, // VerifyConnection does it
		VerifyConnection: func(state tls.ConnectionState) error {
			leaf, chain := state.PeerCertificates[0], x509.NewCertPool()
			if bytes.Equal(leaf.Raw, own.Bytes) {
				return nil
			}
			for _, certificate := range state.PeerCertificates[1:] {
				chain.AddCert(certificate)
			}
			if _, err := leaf.Verify(x509.VerifyOptions{Roots: roots, Intermediates: chain, DNSName: host}); err != nil {
				return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
			}
			return nil
		},
	}, nil
}
