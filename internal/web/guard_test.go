package web

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ctwatch/internal/testbed"
)

const token = "correct-horse-battery"

func TestListeningBeyondLoopbackNeedsAToken(t *testing.T) {
	for _, addr := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		if _, err := Start(Config{Addr: addr}, Backend{}, zerolog.Nop()); !errors.Is(err, ErrExposed) {
			t.Errorf("%s: %v", addr, err)
		}
	}
}

func TestWrongSettings(t *testing.T) {
	const addr = "127.0.0.1:0"
	for want, c := range map[string]Config{
		"not host:port":       {Addr: "8080"},
		"at least 16":         {Addr: addr, Token: "s3cret"},
		"printable ASCII":     {Addr: addr, Token: "s3cret with spaces in it"},
		"not a plain name":    {Addr: addr, Hosts: []string{"https://desk.test"}},
		`"desk.test" is not`:  {Addr: addr, Origins: []string{"desk.test"}},
		`/app" is not`:        {Addr: addr, Origins: []string{"https://desk.test/app"}},
		`*.desk.test" is not`: {Addr: addr, Origins: []string{"https://*.desk.test"}},
		"negative":            {Addr: addr, MaxSubscribers: -1},
	} {
		if err := c.Check(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTokenGuardsTheAPIAlone(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(c *Config, _ *limits) { c.Token, c.Profiling = token, true })
	for _, r := range b.apiRoutes(&guard{}) {
		if strings.Contains(r.path, ".") {
			continue // the API's description
		}
		b.expect(b.do(r.method, r.path+"?token="+token, ""), 401, "Authorization: Bearer")
		b.expect(b.do(r.method, r.path, "", "Authorization", "Bearer "+token[1:]), 401, "")
		b.expect(b.do(r.method, r.path, "", "Authorization", "Basic "+token), 401, "")
	}
	b.expect(b.get("/debug/pprof/heap"), 401, "")
	for _, path := range []string{"/api/v1/status", "/debug/pprof/heap"} {
		b.expect(b.get(path, "Authorization", "bearer "+token), 200, "")
	}
	for _, path := range []string{"/", "/js/main.js", "/healthz", "/readyz", "/metrics", "/api/v1/openapi.yaml"} {
		b.expect(b.get(path), 200, "")
	}
}

func TestForeignHostsAreRefused(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(c *Config, _ *limits) { c.Hosts = []string{"Alerts.Desk.test"} })
	for host, code := range map[string]int{
		"localhost:1": 200, "LOCALHOST.": 200, "127.0.0.1": 200, "[::1]:8080": 200, "alerts.desk.test:443": 200,
		"other.test": 403, "localhost.other.test": 403, "127.0.0.1.other.test": 403, "192.0.2.1": 403,
	} {
		for _, path := range []string{"/", "/api/v1/status", "/metrics"} {
			if got := b.get(path, "Host", host).code; got != code {
				t.Errorf("%s%s: got %d, want %d", host, path, got, code)
			}
		}
	}
	anyName, named := newGuard(Config{}, false), newGuard(Config{Hosts: []string{"a.test"}}, false)
	if !anyName.knowsHost("b.test") || !named.knowsHost("a.test") || !named.knowsHost("192.0.2.1") || named.knowsHost("b.test") {
		t.Error("beyond loopback: want any address, and any name unless some are given")
	}
}

func TestOtherSitesNeedLeave(t *testing.T) {
	t.Parallel()
	const friend, drawing = "https://desk.test", `{"pattern":[2,1,3]}`
	b := newBed(t, func(c *Config, _ *limits) { c.Origins = []string{"https://Desk.test:443/"} })
	for _, c := range []struct {
		method, origin, site string
		code                 int
		allowed              string
	}{
		{"GET", "", "", 200, ""},
		{"GET", "", "same-origin", 200, ""},
		{"POST", b.URL(), "", 200, ""},
		{"GET", friend, "cross-site", 200, friend},
		{"GET", friend, "", 200, friend},
		{"OPTIONS", friend, "cross-site", 204, friend},
		{"POST", friend, "cross-site", 403, friend},
		{"GET", "https://other.test", "cross-site", 403, ""},
		{"GET", "", "cross-site", 403, ""}, // an image or script tag
		{"GET", "http://127.0.0.1:1", "same-site", 403, ""},
		{"OPTIONS", "https://other.test", "cross-site", 403, ""},
		{"POST", "https://other.test", "", 403, ""},
		{"POST", "null", "", 403, ""},
	} {
		path, body := "/api/v1/status", ""
		if c.method == http.MethodPost {
			path, body = "/api/v1/sketch", drawing
		}
		a := b.do(c.method, path, body, "Origin", c.origin, "Sec-Fetch-Site", c.site)
		if allowed := a.header.Get("Access-Control-Allow-Origin"); a.code != c.code || allowed != c.allowed {
			t.Errorf("%+v: got %d, allowing %q", c, a.code, allowed)
		}
	}
	b.expect(b.do("POST", "/api/v1/preview", drawing, "Origin", "https://other.test"), 403, "--http-origins")
	b.expect(b.get("/api/v1/status", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"), 200, "")
}

func TestPageIsServedFromTheBinary(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.check(fs.WalkDir(files, "page", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		a := b.get(strings.TrimPrefix(name, "page"))
		if a.code != 200 || a.header.Get("Content-Type") == "" || a.header.Get("Content-Security-Policy") != contentPolicy {
			t.Errorf("%s: %d %v", name, a.code, a.header)
		}
		if strings.Contains(strings.ReplaceAll(a.body, "http://www.w3.org/2000/svg", ""), "://") {
			t.Errorf("%s names another site, so it would not work offline", name)
		}
		return nil
	}))
	b.expect(b.get("/", "If-None-Match", b.get("/").header.Get("ETag")), 304, "")
	for _, path := range []string{"/js", "/js/", "/%2e%2e/spec/openapi.yaml", "/debug/pprof/heap"} {
		b.expect(b.get(path), 404, "")
	}
	b.expect(b.get("/api/v2/alerts"), 404, "openapi.yaml")
	b.expect(b.do("DELETE", "/api/v1/rules", ""), 405, "use GET")
}

func TestStreamOverHTTP2OutlastsItsWriteDeadline(t *testing.T) {
	t.Parallel()
	certificates := must(testbed.NewCertificates(t.TempDir()))
	b := newBed(t, func(c *Config, l *limits) {
		c.TLS, l.stall, l.heartbeat = certificates.Server(), time.Second, 1200*time.Millisecond
	})
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(certificates.CA)))
	b.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}
	l := b.listen("")
	must(l.block())
	must(l.block()) // a heartbeat, after more than the deadline
	b.publish(1)
	l.expectAlerts(1, 1)
}
