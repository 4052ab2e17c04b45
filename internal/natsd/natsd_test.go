package natsd

import (
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/secure"
)

func start(t *testing.T, c Config) *Server {
	t.Helper()
	s, err := Start(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestOneServerToAFolderAndAPort(t *testing.T) {
	dir := t.TempDir()
	first := start(t, Config{Dir: dir})
	if _, err := Start(t.Context(), Config{Dir: dir}); err == nil || !strings.Contains(err.Error(), "another ctwatch") {
		t.Errorf("same folder: %v", err)
	}
	other := t.TempDir()
	if _, err := Start(t.Context(), Config{Dir: other, Listen: strings.TrimPrefix(first.URL(), "nats://")}); !errors.Is(err, ErrListen) {
		t.Errorf("same port: %v", err)
	}
	first.Close()
	start(t, Config{Dir: dir})
	start(t, Config{Dir: other})
}

func TestBeyondLoopbackNeedsASecret(t *testing.T) {
	for _, listen := range []string{":0", "0.0.0.0:0"} {
		if _, err := (Config{Listen: listen}).options(); err == nil || !strings.Contains(err.Error(), "needs a token") {
			t.Errorf("%s: %v", listen, err)
		}
	}
}

func TestToken(t *testing.T) {
	url := start(t, Config{Dir: t.TempDir(), Token: secure.NewSecret("right")}).URL()
	for token, want := range map[string]error{"right": nil, "wrong": nats.ErrAuthorization, "": nats.ErrAuthorization} {
		nc, err := nats.Connect(url, nats.Token(token))
		nc.Close()
		if !errors.Is(err, want) {
			t.Errorf("token %q: %v", token, err)
		}
	}
}
