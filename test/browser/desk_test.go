//go:build integration

// Package browser tests the dashboard and the documented ways to subscribe,
// against the real binary and headless Chromium.
package browser

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

const deskRules = `rules:
  - name: v-reversal
    pattern: [9, 7, 5, 3, 1, 2, 4, 6, 8]
    errors: [swap]
    severity: warning
    labels: {note: "<i>mine</i>"}
  - name: spike
    pattern: [1, 3, 2, 9, 5, 7, 4]
    tree: both
    severity: critical
`

// Prices that raise one alert each when they are a new symbol's first.
var (
	vee        = []float64{109, 107, 105, 103, 101, 102, 104, 106, 108}
	swappedVee = []float64{109, 105.5, 107.25, 103, 101, 102, 104, 106, 108}
	spike      = []float64{11, 13, 12, 19, 15, 17, 14}
)

// desk is `ctwatch run` on a topic of its own.
type desk struct {
	testing.TB
	kafka      *testbed.Kafka
	producer   *kgo.Client
	process    *testbed.Process
	dir        string
	http, nats string
	topic      string // as --topic names it
	token      string
	flags      []string
}

func newDesk(t testing.TB, rules string, flags ...string) *desk {
	d := prepareDesk(t, rules, flags...)
	d.start()
	return d
}

func prepareDesk(t testing.TB, rules string, flags ...string) *desk {
	addresses := must(testbed.FreeAddresses(2))
	d := &desk{TB: t, kafka: testbed.Fake(t, testbed.Options{}), dir: t.TempDir(), http: addresses[0], nats: addresses[1], topic: "ticks", flags: flags}
	d.check(d.kafka.CreateTopic(t.Context(), "ticks", 1))
	d.producer = must(d.kafka.Client(kgo.DefaultProduceTopic("ticks"), kgo.ProducerLinger(0)))
	t.Cleanup(d.producer.Close)
	d.writeRules(rules)
	return d
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (d *desk) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *desk) writeRules(rules string) {
	d.check(os.WriteFile(filepath.Join(d.dir, "rules.yaml"), []byte(rules), 0o600))
}

func (d *desk) start() {
	d.Helper()
	cmd := testbed.Command(testbed.Binary(d), append([]string{
		"run", "--brokers", d.kafka.Addr(), "--topic", d.topic, "--from", "earliest", "--session-timeout", "3s",
		"--rules", filepath.Join(d.dir, "rules.yaml"), "--http", d.http,
	}, d.flags...)...)
	if d.nats != "" {
		cmd.Args = append(cmd.Args, "--data-dir", filepath.Join(d.dir, "data"), "--nats-listen", d.nats)
	}
	cmd.Env = append(cmd.Env, "CTWATCH_HTTP_TOKEN="+d.token)
	d.process = testbed.Start(d, cmd)
	d.check(testbed.Until(d.Context(), func() error { return d.get("/readyz", nil) }))
}

func (d *desk) stop() {
	d.Helper()
	if code := must(d.process.Stop(d.Context())); code != 0 {
		d.Fatalf("exit code %d", code)
	}
}

func (d *desk) url() string { return "http://" + d.http }

func (d *desk) get(path string, into any) error {
	request := must(http.NewRequestWithContext(d.Context(), http.MethodGet, d.url()+path, nil))
	request.Header.Set("Authorization", "Bearer "+d.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return errors.Join(err, fmt.Errorf("%s: %s: %s", path, response.Status, body))
	}
	if into == nil {
		return nil
	}
	return json.Unmarshal(body, into)
}

func record(symbol string, price float64) *kgo.Record {
	return &kgo.Record{Key: []byte(symbol), Value: must(json.Marshal(map[string]any{"symbol": symbol, "price": price}))}
}

// trade sends the prices as ticks of each symbol in turn.
func (d *desk) trade(prices []float64, symbols ...string) {
	d.Helper()
	var records []*kgo.Record
	for _, symbol := range symbols {
		for _, price := range prices {
			records = append(records, record(symbol, price))
		}
	}
	d.check(d.producer.ProduceSync(d.Context(), records...).FirstErr())
}

// awaitAlerts waits until the stream holds n alerts.
func (d *desk) awaitAlerts(n int) {
	d.Helper()
	d.check(testbed.Until(d.Context(), func() error {
		var status struct{ Stream struct{ Last int } }
		if err := d.get("/api/v1/status", &status); err != nil || status.Stream.Last != n {
			return fmt.Errorf("the stream has %d alerts, not %d (%w)", status.Stream.Last, n, err)
		}
		return nil
	}))
}
