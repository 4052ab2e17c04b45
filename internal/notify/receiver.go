// Package notify delivers stored alerts to webhooks, Slack and Alertmanager.
//
// Each receiver is a durable consumer of the stream of alerts, so it holds up
// neither matching nor another receiver. An alert is acknowledged only once the
// receiver has taken it or refused it for good.
package notify

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
	"ctwatch/internal/secure"
)

// The kinds of receiver.
const (
	Webhook      = "webhook"
	Slack        = "slack"
	Alertmanager = "alertmanager"
)

// Kinds lists the kinds of receiver.
var Kinds = []string{Webhook, Slack, Alertmanager}

const (
	// DefaultMaxAge is the age from which an alert is marked as late.
	DefaultMaxAge = 5 * time.Minute
	// defaultResolveAfter outlasts Alertmanager's default group_interval of 5m.
	// An alert that ends before its group's next turn is never notified.
	defaultResolveAfter = 10 * time.Minute
	defaultTimeout      = 15 * time.Second
)

// Receiver is one destination of alerts.
type Receiver struct {
	Name, Kind string
	Filter     Filter
	MaxAge     time.Duration // 0 marks no alert as late
	Timeout    time.Duration // of one request
	// ResolveAfter is how long an alert stays active in Alertmanager.
	ResolveAfter time.Duration
	// Dashboard is the address that links start with. Without it there are none.
	Dashboard string

	url  secure.Secret
	keys []secure.Secret // that sign a webhook's requests
}

// NewReceiver returns a receiver of every alert. It is named after a digest of
// its URL, so that senders to different URLs do not split one consumer's alerts.
func NewReceiver(kind string, address secure.Secret) (*Receiver, error) {
	u, ok := parseURL(strings.TrimSpace(address.Reveal()))
	if !ok {
		return nil, errors.New("the URL must start with http:// or https:// and a host, and have no spaces or stray %")
	}
	if kind == Alertmanager && !strings.HasSuffix(u.Path, alertmanagerPath) {
		u = u.JoinPath(alertmanagerPath)
	}
	digest := sha256.Sum256([]byte(u.Host + u.RequestURI()))
	return &Receiver{
		Name: fmt.Sprintf("%s-%x", kind, digest[:4]), Kind: kind, url: secure.NewSecret(u.String()),
		MaxAge: DefaultMaxAge, Timeout: defaultTimeout, ResolveAfter: defaultResolveAfter,
	}, nil
}

// parseURL returns no error, since the parser's would quote the URL.
func parseURL(s string) (*url.URL, bool) {
	u, err := url.Parse(s)
	return u, err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && !strings.Contains(s, " ")
}

// ParseDashboard checks the dashboard's public address and returns it as a
// Receiver takes it.
func ParseDashboard(address string) (string, error) {
	u, ok := parseURL(address)
	if !ok || u.User != nil || strings.ContainsAny(address, "?#<>|") || len(u.String()) > 256 {
		return "", errors.New("give an address such as https://ctwatch.example.com, of at most 256 bytes, without a password or query")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

// Filter selects alerts. The zero value passes all.
type Filter struct {
	Rules, Symbols rules.Selector
	Severities     []string
	Labels         map[string]rules.Selector // an absent label counts as empty
	MinFit         *float64                  // passes an alert that was stored without a fit
}

func (f Filter) passes(a *alert.Alert) bool {
	for name, values := range f.Labels {
		if !values.Selects(a.Labels[name]) {
			return false
		}
	}
	return f.Rules.Selects(a.Rule) && f.Symbols.Selects(a.Symbol) &&
		(f.Severities == nil || slices.Contains(f.Severities, a.Severity)) &&
		(f.MinFit == nil || a.Unpriced || a.Fit >= *f.MinFit)
}
