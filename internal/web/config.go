package web

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"ctwatch/internal/text"
)

const (
	// MinToken is the length of the shortest token. Guesses are not throttled,
	// so a token must be too long to guess.
	MinToken = 16
	// DefaultMaxSubscribers is the usual limit on open alert streams.
	DefaultMaxSubscribers = 2000
	// DefaultStaleAfter is how long a feed may usually be silent.
	DefaultStaleAfter = 30 * time.Second
)

// ErrExposed refuses to listen beyond loopback with neither a token nor a waiver.
var ErrExposed = errors.New("listening beyond loopback needs a token")

// Config says where the server listens and whom it answers.
type Config struct {
	Addr    string
	Token   string      // when set, the API asks for it
	NoToken bool        // listen beyond loopback without one
	Hosts   []string    // names to answer to, besides loopback's own
	Origins []string    // sites whose pages may read the API; "*" is any
	TLS     *tls.Config // nil for plain HTTP

	Profiling bool // serve Go's profiles under /debug/pprof/

	MaxSubscribers int           // 0 is DefaultMaxSubscribers
	StaleAfter     time.Duration // 0 is DefaultStaleAfter
}

// Check reports the first setting that cannot work.
func (c *Config) Check() error {
	if _, _, err := net.SplitHostPort(c.Addr); err != nil {
		return fmt.Errorf("the HTTP address %s is not host:port, such as 127.0.0.1:8080", text.Excerpt(c.Addr))
	}
	if c.Token != "" && len(c.Token) < MinToken {
		return fmt.Errorf("the HTTP token needs at least %d characters", MinToken)
	}
	if strings.ContainsFunc(c.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("the HTTP token must be printable ASCII without spaces, to fit in a header")
	}
	for _, host := range c.Hosts {
		if host == "" || strings.ContainsAny(host, "/* ") {
			return fmt.Errorf("the HTTP host %s is not a plain name, such as alerts.example.com", text.Excerpt(host))
		}
	}
	for _, origin := range c.Origins {
		if normalOrigin(origin) == "" {
			return fmt.Errorf("the HTTP origin %s is not a scheme and host, such as https://desk.example.com", text.Excerpt(origin))
		}
	}
	if c.MaxSubscribers < 0 || c.StaleAfter < 0 {
		return errors.New("the limit on subscribers and the time until a feed is stale cannot be negative")
	}
	return nil
}

// normalOrigin spells an origin as browsers send it, or gives "" for anything else.
func normalOrigin(origin string) string {
	if origin == "*" {
		return origin
	}
	origin = strings.ToLower(strings.TrimSuffix(origin, "/"))
	u, err := url.Parse(origin)
	if err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host || strings.Contains(u.Host, "*") {
		return ""
	}
	switch u.Scheme {
	case "http":
		return strings.TrimSuffix(origin, ":80")
	case "https":
		return strings.TrimSuffix(origin, ":443")
	}
	return ""
}
