package feeds_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

// run returns what the binary prints, and fails the test unless it succeeds.
func run(t *testing.T, args ...string) (stdout, stderr string) {
	t.Helper()
	stdout, stderr, code := testbed.Run(t, testbed.Command(testbed.Binary(t), args...))
	if code != 0 {
		t.Fatalf("%q gave %d:\n%s", args, code, stderr)
	}
	return stdout, stderr
}

// fill creates a topic of one partition and writes to it.
func fill(t *testing.T, kafka *testbed.Kafka, topic string, records ...*kgo.Record) {
	t.Helper()
	check(t, kafka.CreateTopic(t.Context(), topic, 1))
	client, err := kafka.Client(kgo.DefaultProduceTopic(topic))
	check(t, err)
	defer client.Close()
	check(t, client.ProduceSync(t.Context(), records...).FirstErr())
}

// testdata/serializers.py makes the fixture.
func TestWhatPythonsSerializersWrite(t *testing.T) {
	var fixture struct {
		Registry map[string]json.RawMessage
		Topics   map[string][]*kgo.Record
	}
	data, err := os.ReadFile("testdata/serializers.json")
	check(t, err)
	check(t, json.Unmarshal(data, &fixture))
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write(fixture.Registry[r.URL.Path]) }))
	defer registry.Close()
	kafka := testbed.Fake(t, testbed.Options{})
	for topic, flags := range map[string][]string{
		"avro-lax": nil, "avro-header": nil, "debezium": nil, "json-header": nil, "msgpack": {"--schema-registry", ""},
		"avro-types": {"--schema-message", "Trade"}, "proto": {"--schema-message", "Trade"}, "proto-header": {"--schema-message", "desk.Trade"},
	} {
		fill(t, kafka, topic, fixture.Topics[topic]...)
		stdout, stderr := run(t, append([]string{"ticks", "--strict", "--brokers", kafka.Addr(), "--topic", topic, "--schema-registry", registry.URL}, flags...)...)
		if stdout != `{"symbol":"ACME","time":"2024-03-01T14:30:00Z","price":101.25,"size":0}`+"\n" {
			t.Errorf("%s:\n%s%s", topic, stdout, stderr)
		}
	}
}
