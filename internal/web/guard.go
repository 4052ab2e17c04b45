package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"ctwatch/internal/text"
)

// contentPolicy lets the page load its own files and call its own API. With
// Trusted Types and no policy, the browser refuses every way of turning a
// string into markup, so a symbol stays text even if the page has a bug.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// guard decides which requests are answered.
type guard struct {
	loopback bool
	hosts    []string
	origins  []string
	token    *[sha256.Size]byte // a hash, so that comparing takes the same time for any length
}

func newGuard(c Config, loopback bool) *guard {
	g := &guard{loopback: loopback}
	for _, host := range c.Hosts {
		g.hosts = append(g.hosts, hostName(host))
	}
	if loopback {
		g.hosts = append(g.hosts, hostName(c.Addr)) // a machine's own name may stand for loopback
	}
	for _, origin := range c.Origins {
		g.origins = append(g.origins, normalOrigin(origin))
	}
	if c.Token != "" {
		g.token = new(sha256.Sum256([]byte(c.Token)))
	}
	return g
}

func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// everywhere sets the headers of every reply and refuses foreign hosts.
func (g *guard) everywhere(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if !g.knowsHost(hostName(r.Host)) {
			fail(w, http.StatusForbidden, "this server does not answer to the host %s; name it in --http-hosts", text.Excerpt(r.Host))
			return
		}
		next.ServeHTTP(w, r)
	})
}

// knowsHost stops DNS rebinding, in which a foreign site points its own name
// at this server to become same-origin with it.
func (g *guard) knowsHost(name string) bool {
	if name == "localhost" || strings.HasSuffix(name, ".localhost") || slices.Contains(g.hosts, name) {
		return true
	}
	if ip, err := netip.ParseAddr(name); err == nil {
		return ip.IsLoopback() || !g.loopback // probes and scrapers come by address
	}
	return !g.loopback && len(g.hosts) == 0
}

// sameSite refuses requests made by other sites' pages, unless they are
// configured, and answers the preflights of those that are.
func (g *guard) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h, origin := w.Header(), r.Header.Get("Origin")
		h.Add("Vary", "Origin")
		if crossOrigin(r) {
			if origin == "" || !slices.Contains(g.origins, origin) && !slices.Contains(g.origins, "*") {
				fail(w, http.StatusForbidden, "pages of other sites may not use this API; name the site in --http-origins")
				return
			}
			h.Set("Access-Control-Allow-Origin", origin)
			h.Set("Access-Control-Expose-Headers", epochHeader)
			if r.Method == http.MethodOptions {
				h.Set("Access-Control-Allow-Headers", "Authorization, Last-Event-ID, Cache-Control")
				h.Set("Access-Control-Max-Age", "600")
				w.WriteHeader(http.StatusNoContent)
				return
			}
			if r.Method != http.MethodGet && r.Method != http.MethodHead {
				fail(w, http.StatusForbidden, "pages of other sites may only read")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

// crossOrigin reports whether a browser sent r for another origin's page.
// Following a link does not count: that page never sees the reply.
func crossOrigin(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "": // not a browser, or plain HTTP beyond loopback
		origin := r.Header.Get("Origin")
		u, err := url.Parse(origin)
		return origin != "" && (err != nil || u.Host != r.Host)
	}
	return r.Method != http.MethodGet || r.Header.Get("Sec-Fetch-Dest") != "document"
}

// withToken asks for the token, if there is one. It is read from the
// Authorization header only: URLs end up in logs, and cookies go to every port
// of a host.
func (g *guard) withToken(next http.HandlerFunc) http.HandlerFunc {
	if g.token == nil {
		return next
	}
	return func(w http.ResponseWriter, r *http.Request) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		given := sha256.Sum256([]byte(strings.TrimSpace(token)))
		if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare(given[:], g.token[:]) != 1 {
			w.Header().Set("WWW-Authenticate", `Bearer realm="ctwatch"`)
			fail(w, http.StatusUnauthorized, "send the token in the header Authorization: Bearer TOKEN")
			return
		}
		next(w, r)
	}
}
