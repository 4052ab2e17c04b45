package main

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"ctwatch/internal/live"
	"ctwatch/internal/web"
)

func parseHTTPFlags(t *testing.T, args ...string) *httpFlags {
	t.Setenv(tokenVariable, "")
	cmd := &cobra.Command{}
	f := addHTTPFlags(cmd)
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return f
}

func serveIdle(t *testing.T, f *httpFlags) (string, error) {
	backend := web.Backend{Metrics: prometheus.NewRegistry(), Status: func() live.Status { return live.Status{} }}
	url, stop, err := f.serve(&app{log: zerolog.Nop()}, backend)
	if err == nil {
		t.Cleanup(stop)
	}
	return url, err
}

func TestHTTPWrongCalls(t *testing.T) {
	for args, want := range map[string]string{
		"--http 0.0.0.0:0":         "--http-no-token",
		"--http 8080":              "host:port",
		"--http-origins desk.test": "scheme and host",
	} {
		_, err := serveIdle(t, parseHTTPFlags(t, strings.Fields(args)...))
		if _, wrongCall := errors.AsType[usageError](err); !wrongCall || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", args, err)
		}
	}
	if url, err := serveIdle(t, parseHTTPFlags(t, "--http", "off")); url != "" || err != nil {
		t.Errorf("off: %q, %v", url, err)
	}
}

func TestHTTPMovesOnlyFromItsDefaultPort(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	addr := taken.Addr().String()
	if _, err := serveIdle(t, parseHTTPFlags(t, "--http", addr)); err == nil || !strings.Contains(err.Error(), addr) {
		t.Errorf("a port that was asked for: %v", err)
	}
	f := parseHTTPFlags(t)
	f.config.Addr = addr // as if it were the default
	if url, err := serveIdle(t, f); err != nil || url == "http://"+addr {
		t.Errorf("the default port: %q, %v", url, err)
	}
}

func TestHTTPTokenFile(t *testing.T) {
	const token = "correct-horse-battery"
	path := filepath.Join(t.TempDir(), "token")
	for content, want := range map[string]string{token + "\n": token, "\ufeff" + token + " \r\n": token, "\n": "", "  \n": ""} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		// A file without a token must fail, not leave the API open.
		config, err := parseHTTPFlags(t, "--http-token-file", path).load()
		if config.Token != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", content, config.Token, err)
		}
	}
}
