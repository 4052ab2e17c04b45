package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"ctwatch/internal/clock"
)

const (
	maxRetryAfter = time.Hour
	maxReply      = 64 << 10 // bytes read, so that the connection can be used again
)

// A redirect would hand a signed alert to an address that nobody configured.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// failure says why a receiver did not take a message. It holds no part of the URL.
type failure struct {
	reason     string
	status     int // 0 without a reply
	retryAfter time.Duration
}

// final reports whether the receiver objects to the message itself. A wrong
// address or password is not final: the alerts wait until it is put right.
func (f *failure) final() bool {
	switch f.status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusProxyAuthRequired,
		http.StatusRequestTimeout, http.StatusGone, http.StatusMisdirectedRequest, http.StatusTooEarly, http.StatusTooManyRequests:
		return false
	}
	return f.status/100 == 4 && f.retryAfter == 0
}

// Test sends one made-up alert, whatever the filter.
func (r *Receiver) Test(ctx context.Context) error {
	now := time.Now()
	if f := r.post(ctx, protocols[r.Kind].compose(r, []item{testItem(now)}, now)); f != nil {
		return errors.New(f.reason)
	}
	return nil
}

var errorCode = regexp.MustCompile(`^[a-z_]{1,40}$`)

// post makes one attempt. It returns nil if the receiver took the message.
func (r *Receiver) post(ctx context.Context, m message) *failure {
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url.Reveal(), bytes.NewReader(m.body))
	if err != nil {
		return &failure{reason: "the URL does not parse"}
	}
	maps.Copy(request.Header, m.header)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "ctwatch")
	reply, err := client.Do(request)
	if err != nil {
		return &failure{reason: r.explain(err)}
	}
	defer reply.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(reply.Body, maxReply)) // the status decides
	if reply.StatusCode/100 == 2 {
		return nil
	}
	reason := fmt.Sprintf("the reply was %d %s", reply.StatusCode, http.StatusText(reply.StatusCode))
	if reply.StatusCode/100 == 3 {
		reason += "; redirects are not followed"
	} else if r.Kind == Slack && errorCode.Match(body) && !strings.Contains(r.url.Reveal(), string(body)) {
		reason += ": " + string(body) // such as channel_is_archived; other bodies may echo the URL
	}
	return &failure{reason, reply.StatusCode, parseRetryAfter(reply.Header.Get("Retry-After"), time.Now())}
}

// explain puts an error of net/http in other words, since its own quote the URL or the host.
func (r *Receiver) explain(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the host's name could not be looked up"
	} else if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the TLS certificate has expired, is for another host, or is not trusted"
	} else if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "no reply within " + clock.Format(r.Timeout)
	case errors.Is(err, http.ErrSchemeMismatch):
		return "the server speaks HTTP, not HTTPS"
	}
	return "the connection ended without a valid reply"
}

// parseRetryAfter reads a number of seconds or a date. Anything else is 0.
func parseRetryAfter(value string, now time.Time) time.Duration {
	var wait time.Duration
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		wait = time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	} else if date, err := http.ParseTime(value); err == nil {
		wait = date.Sub(now)
	}
	return min(max(wait, 0), maxRetryAfter)
}
