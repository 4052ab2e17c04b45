// Package feeds_test runs the real binary on topics as desks have them.
package feeds_test

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/avro"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

const fillSchema = `{"type":"record","name":"Fill","fields":[{"name":"ts","type":"long"},{"name":"px","type":["null","long"]}]}`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// topicOfFills holds three rising prices, and returns the flags that read it.
func topicOfFills(t *testing.T) []string {
	kafka := testbed.Fake(t, testbed.Options{})
	check(t, kafka.CreateTopic(t.Context(), "fills", 1))
	client, err := kafka.Client()
	check(t, err)
	defer client.Close()
	for i := range int64(3) {
		body, err := avro.MustParse(fillSchema).Encode(struct {
			Time  int64  `avro:"ts"`
			Price *int64 `avro:"px"`
		}{1709303400 + i, new(7052 + i)})
		check(t, err)
		record := &kgo.Record{Topic: "fills", Key: []byte("VOD.L"), Value: append([]byte{0, 0, 0, 0, 7}, body...)}
		check(t, client.ProduceSync(t.Context(), record).FirstErr())
	}
	settings := write(t, "ctwatch.yaml", "mapping: {time: ts, price: px, price_scale: 0.01}")
	return []string{"--brokers", kafka.Addr(), "--topic", "fills", "--config", settings}
}

// registry wants a client certificate and a password, and returns the flags that give them.
func registry(t *testing.T, down *atomic.Bool) []string {
	certificates, err := testbed.NewCertificates(t.TempDir())
	check(t, err)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch user, password, _ := r.BasicAuth(); {
		case down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case user != testbed.User || password != testbed.Password || r.URL.Path != "/schemas/ids/7":
			w.WriteHeader(http.StatusForbidden)
		default:
			_ = json.NewEncoder(w).Encode(map[string]string{"schema": fillSchema})
		}
	}))
	server.TLS = certificates.Server()
	server.TLS.ClientAuth = tls.RequireAndVerifyClientCert
	server.StartTLS()
	t.Cleanup(server.Close)
	return []string{
		"--schema-registry", server.URL, "--schema-registry-tls-ca", certificates.CA,
		"--schema-registry-tls-cert", certificates.ClientCert, "--schema-registry-tls-key", certificates.ClientKey,
		"--schema-registry-user", testbed.User, "--schema-registry-password-file", write(t, "password", testbed.Password+"\n"),
	}
}

func TestTicksOfAnAvroTopic(t *testing.T) {
	ticks := append([]string{"ticks"}, topicOfFills(t)...)
	for _, flags := range [][]string{registry(t, &atomic.Bool{}), {"--schema", write(t, "fill.avsc", fillSchema)}} {
		stdout, stderr, code := testbed.Run(t, testbed.Command(testbed.Binary(t), slices.Concat(ticks, flags)...))
		const last = `{"symbol":"VOD.L","time":"2024-03-01T14:30:02Z","price":70.54,"size":0}` + "\n"
		if code != 0 || strings.Count(stdout, "\n") != 3 || !strings.HasSuffix(stdout, last) {
			t.Errorf("%s gave %d:\n%s%s", flags[0], code, stdout, stderr)
		}
	}
	if _, stderr, code := testbed.Run(t, testbed.Command(testbed.Binary(t), ticks...)); code != 1 || !strings.Contains(stderr, "needs --schema-registry") {
		t.Errorf("read as JSON, it gave %d:\n%s", code, stderr)
	}
}

func awaitPage(t *testing.T, url, part string) {
	t.Helper()
	check(t, testbed.Until(t.Context(), func() error {
		response, err := http.Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if page, _ := io.ReadAll(response.Body); !strings.Contains(string(page), part) {
			return fmt.Errorf("%s lacks %q:\n%s", url, part, page)
		}
		return nil
	}))
}

const riseRules = "rules: [{name: rise, pattern: [1, 2, 3]}]"

// startRun starts a live run with a rule for three rising prices.
func startRun(t *testing.T, flags ...string) (_ *testbed.Process, url string) {
	addresses, err := testbed.FreeAddresses(2)
	check(t, err)
	process := testbed.Start(t, testbed.Command(testbed.Binary(t), append([]string{
		"run", "--group", "desk", "--from", "earliest", "--http", addresses[0], "--nats-listen", addresses[1], "--data-dir", t.TempDir(),
		"--rules", write(t, "rules.yaml", riseRules),
	}, flags...)...))
	t.Cleanup(func() { process.Kill() }) // before its data folder is removed
	return process, "http://" + addresses[0]
}

func TestRunWaitsOutARegistryOutage(t *testing.T) {
	var down atomic.Bool
	down.Store(true)
	process, url := startRun(t, slices.Concat(topicOfFills(t), registry(t, &down))...)
	awaitPage(t, url+"/readyz", "fills/0 is paused")
	down.Store(false)
	awaitPage(t, url+"/metrics", `ctwatch_alerts_total{kind="exact",rule="rise"} 1`)
	if log := process.Stderr(); strings.Contains(log, "rejected") || strings.Contains(log, testbed.Password) {
		t.Errorf("the log has a rejection or the password:\n%s", log)
	}
}
