package web_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/node"
	"github.com/cogmac/cogmac/internal/report"
	"github.com/cogmac/cogmac/internal/waterfall"
	"github.com/cogmac/cogmac/internal/web"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/harness"
)

// serve serves a node in the given state until the test ends, and returns its URL.
func serve(t *testing.T, section config.HTTP, status node.Status, stalled bool) string {
	t.Helper()
	section.Listen, status.Role = "127.0.0.1:0", config.Transmitter
	server, err := web.Listen(&config.Node{HTTP: section}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	source := web.Source{
		Report:    func() *report.Report { return report.Of(&status, &config.Common{}, radio.Info{}, stalled) },
		Waterfall: func(revision uint64) waterfall.Update { return waterfall.Update{Revision: revision + 1} },
	}
	go func() { stopped <- server.Serve(ctx, source) }()
	t.Cleanup(func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	return server.URL()
}

func ask(t *testing.T, method, url string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

func TestProbesFollowThePhase(t *testing.T) {
	for _, c := range []struct {
		status        node.Status
		stalled       bool
		health, ready string
	}{
		{node.Status{Phase: node.PhaseLinked}, false, "ok", "ok"},
		{node.Status{Phase: node.PhaseSearching}, false, "ok", "searching"},
		{node.Status{Phase: node.PhaseRadioLost, RadioError: "unplugged"}, false, "unplugged", "unplugged"},
		{node.Status{Phase: node.PhaseLinked}, true, "stopped taking steps", "stopped taking steps"},
	} {
		url := serve(t, config.HTTP{}, c.status, c.stalled)
		for route, want := range map[string]string{"healthz": c.health, "readyz": c.ready} {
			if code, body := ask(t, http.MethodGet, url+route); !strings.Contains(body, want) || (code == http.StatusOK) != (want == "ok") {
				t.Errorf("%s in %+v: got %d %q, want %q", route, c, code, body, want)
			}
		}
	}
}

func TestRoutesAreReadOnlyAndNamesStayText(t *testing.T) {
	url := serve(t, config.HTTP{}, node.Status{Name: "a\"b\n<i>"}, false)
	for _, route := range []string{"", "status", "metrics", "healthz"} {
		if code, _ := ask(t, http.MethodPost, url+route); code != http.StatusMethodNotAllowed {
			t.Errorf("POST /%s gave %d", route, code)
		}
	}
	if _, body := ask(t, http.MethodGet, url+"metrics"); !strings.Contains(body, `name="a\"b\n<i>"`) {
		t.Errorf("the name is not quoted in\n%s", body)
	}
}

// selfSigned returns the files of a certificate that names no host.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	secret, _ := x509.MarshalPKCS8PrivateKey(private)
	write := func(kind string, body []byte) string {
		return harness.WriteFile(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: body})))
	}
	return write("CERTIFICATE", der), write("PRIVATE KEY", secret)
}

func TestTLSAndPassword(t *testing.T) {
	cert, key := selfSigned(t)
	stranger, _ := selfSigned(t)
	password, wrong := harness.WriteFile(t, "password", "\ufeffsésame\r\n"), harness.WriteFile(t, "password", "guess")
	url := serve(t, config.HTTP{TLSCert: cert, TLSKey: key, PasswordFile: password}, node.Status{Name: "tx"}, false)
	if got, _, err := (web.Client{Address: url, CertFile: cert, PasswordFile: password}).Status(t.Context()); err != nil || got.Name != "tx" {
		t.Errorf("got %+v, %v", got, err)
	}
	for want, client := range map[string]web.Client{
		"wants its password": {Address: url, CertFile: cert},
		"the right one":      {Address: url, CertFile: cert, PasswordFile: wrong},
		"--tls-cert":         {Address: url},
		"not trusted: x509":  {Address: url, CertFile: stranger, PasswordFile: password},
		"needs https://":     {Address: strings.TrimPrefix(url, "https://")},
	} {
		if _, _, err := client.Status(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", client, err, want)
		}
	}
}

func TestProbesNeedNoPasswordAndThenTellNothing(t *testing.T) {
	url := serve(t, config.HTTP{PasswordFile: harness.WriteFile(t, "password", "x")}, node.Status{RadioError: "serial 1234 is gone"}, false)
	for route, want := range map[string]int{"healthz": 503, "readyz": 503, "metrics": 401, "status": 401, "": 401, "dashboard/live": 401, "dashboard/main.js": 401} {
		if code, body := ask(t, http.MethodGet, url+route); code != want || strings.Contains(body, "1234") {
			t.Errorf("/%s gave %d %q, want %d", route, code, body, want)
		}
	}
}

func TestANodeOnEveryInterfaceIsAskedOnLocalhost(t *testing.T) {
	for listen, want := range map[string]string{":1": "localhost:1", "0.0.0.0:2": "localhost:2", "[::]:3": "localhost:3", "[::1]:4": "[::1]:4", "": ""} {
		if got, err := web.ClientOf(&config.Node{HTTP: config.HTTP{Listen: listen}}); got.Address != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", listen, got.Address, err, want)
		}
	}
}
