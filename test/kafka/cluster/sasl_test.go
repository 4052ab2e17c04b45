//go:build integration && unix

package cluster_test

import (
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ctwatch/internal/testbed"
)

// saslSession is how long the brokers let an authentication last.
const saslSession = 4 * time.Second

// token is a JWT without a signature, which the brokers take until it expires.
func token(life time.Duration) string {
	encode := base64.RawURLEncoding.EncodeToString
	claims := fmt.Appendf(nil, `{"sub":"desk","iat":%d,"exp":%d}`, time.Now().Add(-time.Hour).Unix(), time.Now().Add(life).Unix())
	return encode([]byte(`{"alg":"none"}`)) + "." + encode(claims) + "."
}

// write replaces a file in one step.
func (s *scenario) write(path, content string) string {
	s.check(os.WriteFile(path+".new", []byte(content), 0o600))
	s.check(os.Rename(path+".new", path))
	return path
}

func (s *scenario) withSASL(mechanism string, args ...string) []string {
	return append([]string{"--brokers", s.kafka.Listener(testbed.SASL), "--kafka-sasl", mechanism}, args...)
}

func TestSessionsAreRenewedOnTheSameConnections(t *testing.T) {
	s := newScenario(t, 1)
	password := s.write(filepath.Join(t.TempDir(), "password"), testbed.Password)
	i := s.start("a", s.withSASL("scram-sha-512", "--kafka-user", testbed.User, "--kafka-password-file", password)...)
	i.awaitReady()
	i.opensNoConnection(2 * saslSession)
	s.dips(0, 0, 1)
	i.hasAllAlerts()
}

func TestOAuthOutlivesItsTokens(t *testing.T) {
	const life = 6 * time.Second
	s, dir := newScenario(t, 1), t.TempDir()
	var issued atomic.Int64
	endpoint := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if id, secret, _ := r.BasicAuth(); id != testbed.User || secret != testbed.Password || r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "ticks read" {
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprint(w, `{"error":"invalid_client"}`)
			return
		}
		issued.Add(1)
		fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%d}`, token(life+time.Second), life/time.Second)
	}))
	defer endpoint.Close()
	authority := s.write(filepath.Join(dir, "ca"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: endpoint.Certificate().Raw})))
	credentials := func(secret string) []string {
		return s.withSASL("oauthbearer", "--kafka-oauth-url", endpoint.URL, "--kafka-oauth-ca", authority, "--kafka-oauth-scope", "ticks,read",
			"--kafka-oauth-extension", "logicalCluster=lkc-1", "--kafka-user", testbed.User, "--kafka-password-file", s.write(filepath.Join(dir, secret), secret))
	}
	file := filepath.Join(dir, "token")
	fromFile := s.withSASL("oauthbearer", "--kafka-token-file", s.write(file, token(-time.Minute)))
	for want, args := range map[string][]string{"refused the token": fromFile, `answers 401 "invalid_client"`: credentials("n0t-the-s3cret")} {
		if _, stderr, code := testbed.Run(s, s.command("replay", args...)); code != 1 || !strings.Contains(strings.ReplaceAll(stderr, `\`, ""), want) {
			s.Fatalf("exit %d, want 1 and %q\n%s", code, want, stderr)
		}
	}

	s.write(file, token(time.Hour)+"\n")
	asking, reading := s.start("asking", credentials(testbed.Password)...), s.start("reading", fromFile...)
	reading.awaitReady()
	s.write(file, token(-time.Minute))
	reading.awaitNotReady("refused the token")
	s.write(file, token(time.Hour))
	s.until(func() error {
		if n := issued.Load(); n < 4 {
			return fmt.Errorf("%d tokens were asked for", n)
		}
		return nil
	})
	s.dips(0, 0, 1)
	for _, i := range []*instance{asking, reading} {
		i.hasAllAlerts()
		if log := i.run.Stderr(); strings.Contains(log, "s3cret") || strings.Contains(log, token(0)[:16]) {
			s.Errorf("the log of %s shows a secret", i.name)
		}
	}
}
