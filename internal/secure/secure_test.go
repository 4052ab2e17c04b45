package secure_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ctwatch/internal/secure"
	"ctwatch/internal/testbed"
)

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func certificates(t *testing.T) *testbed.Certificates {
	t.Helper()
	c, err := testbed.NewCertificates(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLoadSecret(t *testing.T) {
	t.Setenv("PASSWORD", "from the environment\n")
	for path, want := range map[string]string{
		"":                                 "from the environment",
		write(t, " with spaces \n"):        " with spaces ",
		write(t, "\ufeffnotepad\r\n"):      "notepad",
		write(t, "\xff\xfep\x00s\x00"):     "ps",
		write(t, "blank lines after\n \n"): "blank lines after",
	} {
		if got, err := secure.LoadSecret(path, "PASSWORD"); got.Reveal() != want || err != nil {
			t.Errorf("got %q, %v; want %q", got.Reveal(), err, want)
		}
	}
	for path, want := range map[string]string{
		write(t, "\n"):                 "is empty",
		write(t, "user\nhunter2\n"):    "several lines",
		write(t, "hunter2\xe9"):        "UTF-8",
		"hunter2":                      "no such file",
		strings.Repeat("hunter2", 100): "give the path",
		t.TempDir():                    "give the path",
	} {
		if _, err := secure.LoadSecret(path, "PASSWORD"); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("error %v, want %q and no secret", err, want)
		}
	}
}

func TestSecretDoesNotPrint(t *testing.T) {
	secret := secure.NewSecret("hunter2")
	holder := struct{ Shown, hidden secure.Secret }{secret, secret}
	printed, err := json.Marshal(holder)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q"} {
		printed = fmt.Appendf(printed, verb, holder)
	}
	if err != nil || bytes.Contains(printed, []byte("hunter2")) {
		t.Errorf("printed %s, %v", printed, err)
	}
}

func TestTLSFiles(t *testing.T) {
	c, other := certificates(t), certificates(t)
	if config, err := (secure.TLS{}).Config(); config != nil || err != nil {
		t.Errorf("no settings give %v, %v", config, err)
	}
	windows := write(t, "\ufeff"+strings.ReplaceAll(read(t, c.CA), "\n", "\r\n"))
	if config, err := (secure.TLS{CAFile: windows, CertFile: c.ServerBundle}).Config(); err != nil || config.RootCAs == nil || len(config.Certificates) != 1 {
		t.Errorf("a bundle, and an authority saved on Windows: %v", err)
	}
	key := read(t, c.ClientKey)
	for want, settings := range map[string]secure.TLS{
		"missing.pem":             {CAFile: "missing.pem"},
		"is empty":                {CAFile: write(t, "")},
		"holds no certificate":    {CAFile: c.ClientKey},
		"not a PEM file":          {CAFile: write(t, "\xfe\xed\xfe\xed\x00\x00\x00\x02")},
		"without its certificate": {KeyFile: c.ClientKey},
		"holds no private key":    {CertFile: c.ClientCert},
		"does not match":          {CertFile: c.ClientCert, KeyFile: other.ClientKey},
		"is encrypted":            {CertFile: c.ClientCert, KeyFile: write(t, strings.ReplaceAll(key, "PRIVATE", "ENCRYPTED PRIVATE"))},
		"the path of a file":      {CertFile: c.ClientCert, KeyFile: key},
	} {
		if _, err := settings.Config(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "BEGIN") {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestRenewedCertificateIsPickedUp(t *testing.T) {
	path := write(t, read(t, certificates(t).ServerBundle))
	config, err := secure.TLS{CertFile: path}.Config()
	if err != nil {
		t.Fatal(err)
	}
	for content, renewed := range map[string]bool{read(t, certificates(t).ServerBundle): true, "half written": false} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := config.GetClientCertificate(nil); err != nil || got.Leaf.Equal(config.Certificates[0].Leaf) == renewed {
			t.Errorf("renewed = %v, but the other certificate is offered (%v)", renewed, err)
		}
	}
}
